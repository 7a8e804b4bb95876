import type { FastifyInstance, FastifyPluginAsync, FastifyReply } from 'fastify'
import { InvalidOption } from './base/errors.js'
import { listOf, resolveOptions, text, type Rules } from './base/options.js'
import { Engine, toPlugin } from './core/engine/engine.js'
import { sharedRules, type SharedOptions } from './core/engine/settings.js'
import type { ViewReply } from './core/engine/views.js'
import { paramNameRule } from './core/http/url.js'

/**
 * The message types that have typed methods. A type's methods exist only if `msgTypes` lists it.
 *
 * @example
 * declare module 'fastify-deferred/status-message' {
 *   interface StatusMessageTypes { info: true }
 * }
 */
export interface StatusMessageTypes {
  status: true
  error: true
  warning: true
}

/** The messages by stash key; `''` for none. */
export type StatusMessages = Record<`${keyof StatusMessageTypes}_msg`, string> &
  Record<string, string>

export interface StatusMessageOptions extends SharedOptions {
  /**
   * A batch is stored under this plus its token.
   * @default 'status_msg'
   */
  sessionPrefix?: string
  /**
   * The query parameter that carries the token.
   * @default 'mid'
   */
  tokenParam?: string
  /**
   * Where `loadStatusMsgs` puts the status message.
   * @default 'status_msg'
   */
  statusMsgStashKey?: string
  /**
   * Where `loadStatusMsgs` puts the error message.
   * @default 'error_msg'
   */
  errorMsgStashKey?: string
  /**
   * The message types. `'warning'` gives `setWarningMsg`, `getWarningMsg` and `warning_msg`.
   * @default ['status', 'error']
   */
  msgTypes?: readonly string[]
}

type Setters = Record<`set${Capitalize<keyof StatusMessageTypes>}Msg`, (text: string) => string>
type Getters = Record<
  `get${Capitalize<keyof StatusMessageTypes>}Msg`,
  (token: string | undefined) => Promise<string>
>

declare module 'fastify' {
  interface FastifyReply extends Setters, Getters {
    /** Takes the messages of the request's token, puts them on `reply.locals`, and returns them. */
    loadStatusMsgs(): StatusMessages
  }
}

const PLUGIN = 'fastify-deferred/status-message'

const rules: Rules<StatusMessageOptions> = {
  sessionPrefix: text('status_msg'),
  tokenParam: paramNameRule('mid'),
  statusMsgStashKey: text('status_msg'),
  errorMsgStashKey: text('error_msg'),
  msgTypes: listOf(
    ['status', 'error'],
    "names that start with a small letter, such as 'warning'",
    type => /^[a-z]\w*$/.test(type)
  ),
  ...sharedRules
}

async function statusMessage(app: FastifyInstance, given: StatusMessageOptions): Promise<void> {
  const options = resolveOptions(PLUGIN, given, rules)
  const renamed = new Map([
    ['status', options.statusMsgStashKey],
    ['error', options.errorMsgStashKey]
  ])
  const typeByStashKey = new Map(
    options.msgTypes.map(type => [renamed.get(type) ?? `${type}_msg`, type])
  )
  if (typeByStashKey.size === 0 || typeByStashKey.size < options.msgTypes.length) {
    throw new InvalidOption(
      PLUGIN,
      '"msgTypes" must list at least one type, each once and with a stash key of its own'
    )
  }

  const engine: Engine = new Engine(
    app,
    {
      ...options,
      plugin: PLUGIN,
      paramName: options.tokenParam,
      keyPrefix: options.sessionPrefix,
      cuttables: []
    },
    {
      describeArrival(reply) {
        const values = engine.find(reply)?.batch.list('peeked')
        return Object.fromEntries(
          Array.from(typeByStashKey).flatMap(([key, type]) =>
            values?.has(type) ? [[key, JSON.parse(values.get(type)!)]] : []
          )
        )
      }
    }
  )

  for (const type of options.msgTypes) {
    const name = `${type[0]!.toUpperCase()}${type.slice(1)}Msg`

    app.decorateReply(`set${name}`, function (this: FastifyReply, text: string) {
      const delivery = engine.open(this)
      delivery.batch.set(type, text)
      delivery.storesWithoutRedirect = true
      return delivery.batch.exposeToken()
    })

    app.decorateReply(`get${name}`, async function (this: FastifyReply, token: unknown) {
      return (await engine.loadByToken(this, token))?.batch.take(type) ?? ''
    })
  }

  app.decorateReply('loadStatusMsgs', function () {
    const batch = engine.find(this)?.batch
    const messages = Object.fromEntries(
      Array.from(typeByStashKey, ([key, type]) => [key, batch?.take(type) ?? ''])
    )
    const host = this as ViewReply
    // A second call, from an error handler say, must not blank what the first one put there.
    const shown = Object.entries(messages).filter(
      ([key, text]) => text !== '' || host.locals?.[key] === undefined
    )
    host.locals = { ...host.locals, ...Object.fromEntries(shown) }
    return messages as StatusMessages
  })
}

const fastifyStatusMessage: FastifyPluginAsync<StatusMessageOptions> = toPlugin(
  statusMessage,
  PLUGIN,
  { fastifyStatusMessage: statusMessage }
)

export {
  fastifyStatusMessage,
  fastifyStatusMessage as default,
  fastifyStatusMessage as 'module.exports'
}
