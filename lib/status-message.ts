// fastify-deferred/status-message: a text of each type, as in Catalyst::Plugin::StatusMessage.
import type { FastifyInstance, FastifyPluginAsync, FastifyReply } from 'fastify'
import { InvalidOption } from './base/errors.js'
import { listOf, resolveOptions, text, type Rules } from './base/options.js'
import { Engine } from './core/engine/engine.js'
import { sharedRules, type SharedOptions } from './core/engine/shared-options.js'
import { toPlugin } from './core/engine/to-plugin.js'
import { paramNameRule } from './core/http/url.js'
import type { ViewReply } from './host/view.js'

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
    /** Takes the request's messages, puts them on `reply.locals`, and returns them. */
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
  const typeByStashKey = new Map(options.msgTypes.map(type => [stashKeyOf(type, options), type]))
  if (typeByStashKey.size === 0 || typeByStashKey.size < options.msgTypes.length) {
    throw new InvalidOption(
      PLUGIN,
      '"msgTypes" must list at least one type, each once and with a stash key of its own'
    )
  }

  const engine = new Engine(app, {
    ...options,
    plugin: PLUGIN,
    paramName: options.tokenParam,
    keyPrefix: options.sessionPrefix,
    cuttables: [],
    describeArrival
  })

  function describeArrival(reply: FastifyReply): Record<string, unknown> {
    const values = engine.find(reply)?.batch.list('peeked')
    const arrived = new Map<string, unknown>()
    for (const [stashKey, type] of typeByStashKey) {
      const json = values?.get(type)
      if (json !== undefined) arrived.set(stashKey, JSON.parse(json))
    }
    return Object.fromEntries(arrived)
  }

  for (const type of options.msgTypes) {
    const name = `${type.charAt(0).toUpperCase()}${type.slice(1)}Msg`

    app.decorateReply(`set${name}`, function (this: FastifyReply, text: string) {
      const delivery = engine.open(this)
      delivery.batch.set(type, text)
      return delivery.handTokenToApp()
    })

    app.decorateReply(`get${name}`, async function (this: FastifyReply, token: unknown) {
      const delivery = await engine.loadByToken(this, token)
      return delivery?.batch.take(type) ?? ''
    })
  }

  app.decorateReply('loadStatusMsgs', function () {
    const batch = engine.find(this)?.batch
    const messages = new Map<string, unknown>()
    for (const [stashKey, type] of typeByStashKey) messages.set(stashKey, batch?.take(type) ?? '')
    putOnLocals(this as ViewReply, messages)
    return Object.fromEntries(messages) as StatusMessages
  })
}

/** The stash is Catalyst's name for a template's variables. */
function stashKeyOf(type: string, options: Required<StatusMessageOptions>): string {
  if (type === 'status') return options.statusMsgStashKey
  if (type === 'error') return options.errorMsgStashKey
  return `${type}_msg`
}

/** A second call, as from an error handler, must not blank what the first one has put there. */
function putOnLocals(reply: ViewReply, messages: Map<string, unknown>): void {
  const changes = Array.from(messages).filter(
    ([stashKey, text]) => text !== '' || reply.locals?.[stashKey] === undefined
  )
  reply.locals = { ...reply.locals, ...Object.fromEntries(changes) }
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
