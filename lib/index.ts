import type { FastifyInstance, FastifyPluginAsync, FastifyReply } from 'fastify'
import { InvalidArgument } from './base/errors.js'
import { isText } from './base/helpers.js'
import { oneOf, resolveOptions, text, type Rules } from './base/options.js'
import type { Read } from './core/batch/batch.js'
import { NO_VALUES } from './core/batch/values.js'
import { Engine, claim, stateOf, toPlugin } from './core/engine/engine.js'
import { sharedRules, type SharedOptions } from './core/engine/settings.js'
import { provide } from './core/engine/views.js'
import { formRules, type FormOptions } from './features/form/options.js'
import { addForms } from './features/form/plugin.js'
import type { DeferredForm } from './features/form/public.js'
import { backUrl } from './features/form/route/back.js'
import { cuttableForm } from './features/form/shrink.js'
import { MAIN_PARAM, paramNameRule } from './core/http/url.js'
import { cuttableMessages } from './features/messages/shorten.js'
import { htmxEventRule, takeHtmxEvent } from './features/messages/htmx-event.js'
import {
  LEVELS,
  newMessageKey,
  toMessageJson,
  type DeferredMessage,
  type MessageLevel
} from './features/messages/message.js'
import {
  MESSAGES,
  asPublic,
  readAll,
  readOnUse,
  takeMessages,
  toObject
} from './features/messages/read.js'
import { mayReceiveToken, withToken } from './core/transport/query.js'

/**
 * The keys that your app defers, and their types. While it is empty, every string is a key.
 *
 * @example
 * declare module 'fastify-deferred' {
 *   interface DeferredData { notice: string }
 * }
 */
export interface DeferredData {}

type Undeclared = [keyof DeferredData] extends [never] ? true : false
type Declared = DeferredData & Omit<{ form: DeferredForm }, keyof DeferredData>
type Writable = Undeclared extends true ? Record<string, unknown> : Declared
// While nothing is declared, `messages` may be the app's own key, of any type.
type Readable = Undeclared extends true
  ? Record<string, unknown> & Declared
  : Declared & Omit<{ messages: DeferredMessage[] }, keyof DeferredData>

/** What a page finds: any of the keys of `DeferredData`, the `form` of `deferForm`, and the `messages` of `deferMessage`. */
export type DeferredValues = Partial<
  Undeclared extends true ? Readable & { messages: DeferredMessage[] } : Readable
>

export interface DeferredOptions extends SharedOptions, FormOptions {
  /**
   * The query parameter that carries the token.
   * @default 'dpdid'
   */
  paramName?: string
  /**
   * A batch is stored under this plus its token.
   * @default 'dpd_'
   */
  sessionKeyPrefix?: string
  /**
   * The variable that `@fastify/view` templates get the values in. `false` leaves templates alone.
   * @default 'deferred'
   */
  templateKey?: string | false
  /**
   * `deferMessage` drops messages below this level.
   * @default 'info'
   */
  minLevel?: MessageLevel
  /**
   * The name of an event. An htmx reply that neither redirects nor reloads sends its unread values as that event, in `HX-Trigger`.
   * @default false
   */
  htmxEvent?: string | false
}

declare module 'fastify' {
  interface FastifyReply {
    /** Sets a value for the page that this reply leads to. `undefined` deletes the key. */
    deferred<Key extends keyof Writable & string>(key: Key, value: Writable[Key] | undefined): this
    /** Takes one value. The others stay. */
    deferred<Key extends keyof Readable & string>(key: Key): Readable[Key] | undefined
    /** Takes every value. */
    allDeferred(): DeferredValues
    /** What `allDeferred()` would give, without taking it. */
    peekDeferred(): DeferredValues
    /** Makes this request's reads, earlier ones too, leave the batch in place. */
    keepDeferred(): this
    /** Keeps the batch, and gives the query parameter for a link that carries it; `{}` when there is nothing to carry. */
    deferredParam(): Record<string, string>
    /** Keeps the batch, and adds its token to `url` as a redirect would. */
    deferredUrl(url: string): string
    /** The batch's token. Reading it does not keep the batch. */
    readonly deferredToken: string | undefined
    /** Adds a message to the list for the page that this reply leads to. Where room is short, a long text is cut and a large `data` is left out. */
    deferMessage(level: MessageLevel, text: string, data?: unknown): this
    /** Takes the messages, oldest first. */
    deferredMessages(): DeferredMessage[]
  }
}

const PLUGIN = 'fastify-deferred'

const rules: Rules<DeferredOptions> = {
  paramName: paramNameRule(MAIN_PARAM),
  sessionKeyPrefix: text('dpd_'),
  templateKey: {
    fallback: 'deferred',
    expected: 'a variable name, or false',
    accepts: value => value === false || isText(value)
  },
  ...formRules,
  minLevel: oneOf(LEVELS, 'info'),
  htmxEvent: htmxEventRule,
  ...sharedRules
}

async function deferred(app: FastifyInstance, given: DeferredOptions): Promise<void> {
  const options = resolveOptions(PLUGIN, given, rules)
  const { paramName, templateKey, htmxEvent, maxBatchBytes } = options

  const engine: Engine = new Engine(
    app,
    {
      ...options,
      plugin: PLUGIN,
      keyPrefix: options.sessionKeyPrefix,
      cuttables: [cuttableMessages, cuttableForm]
    },
    {
      prepareReply,
      describeArrival: reply => toObject(engine.find(reply)?.batch.list('peeked') ?? NO_VALUES)
    }
  )
  if (templateKey !== false) {
    claim(app, `The template variable "${templateKey}"`, `give ${PLUGIN} another templateKey`)
  }
  addForms(app, engine, options)

  function prepareReply(reply: FastifyReply): void {
    if (templateKey !== false) provide(reply, templateKey, render)
    if (htmxEvent !== false) stateOf(reply).beforeSend = triggerEvent
  }

  function read(reply: FastifyReply, how: Read): DeferredValues {
    const batch = engine.find(reply)?.batch
    return batch === undefined ? {} : readAll(batch, how)
  }

  function render(reply: FastifyReply): DeferredValues {
    const batch = engine.find(reply)?.batch
    if (batch === undefined) return {}
    // A script gets a fragment, which seldom has the layout's place for messages.
    const { isScript, loadsPage } = stateOf(reply).client
    return isScript && !loadsPage ? readOnUse(batch) : readAll(batch, 'rendered')
  }

  function triggerEvent(reply: FastifyReply): (() => void) | undefined {
    const delivery = engine.find(reply)
    return delivery && takeHtmxEvent(stateOf(reply), delivery, String(htmxEvent))
  }

  function take(reply: FastifyReply, key: string): unknown {
    const value = engine.find(reply)?.batch.take(key)
    if (value !== undefined || key !== MESSAGES) return asPublic(key, value)
    const messages = reply.deferredMessages()
    return messages.length === 0 ? undefined : messages
  }

  function tokenForLink(reply: FastifyReply): string | undefined {
    const { batch } = engine.open(reply)
    return batch.isEmpty ? undefined : batch.exposeToken()
  }

  app.decorateReply('deferred', function (this: FastifyReply, key: unknown, ...rest: unknown[]) {
    if (typeof key !== 'string') {
      throw new InvalidArgument('deferred(key) and deferred(key, value) take a string as the key')
    }
    if (rest.length === 0) return take(this, key)
    if (rest[0] === undefined) engine.find(this)?.batch.delete(key)
    else engine.open(this).batch.set(key, rest[0])
    return this
  } as FastifyReply['deferred'])

  app.decorateReply('allDeferred', function () {
    return read(this, 'taken')
  })

  app.decorateReply('peekDeferred', function () {
    return read(this, 'peeked')
  })

  app.decorateReply('keepDeferred', function () {
    engine.open(this).batch.keep()
    return this
  })

  app.decorateReply('deferredParam', function () {
    const token = tokenForLink(this.keepDeferred())
    return token === undefined ? {} : { [paramName]: token }
  })

  app.decorateReply('deferredUrl', function (url: string) {
    if (typeof url !== 'string') {
      throw new InvalidArgument('deferredUrl(url) takes a string; for a URL object, pass its href')
    }
    this.keepDeferred()
    const { client } = stateOf(this)
    const token = mayReceiveToken(url, client, engine.settings.allowedHosts)
      ? tokenForLink(this)
      : undefined
    return token === undefined ? url : withToken(url, client, paramName, token)
  })

  app.decorateReply('deferredToken', {
    getter() {
      return engine.find(this)?.batch.exposeToken()
    }
  })

  app.decorateReply('deferMessage', function (level: MessageLevel, text: string, data?: unknown) {
    const json = toMessageJson(level, text, data, maxBatchBytes)
    if (LEVELS.indexOf(level) >= LEVELS.indexOf(options.minLevel)) {
      engine.open(this).batch.setCuttable(newMessageKey(), json)
    }
    return this
  })

  app.decorateReply('deferredMessages', function () {
    const batch = engine.find(this)?.batch
    return batch === undefined ? [] : takeMessages(batch)
  })
}

const fastifyDeferred: FastifyPluginAsync<DeferredOptions> = toPlugin(deferred, PLUGIN, {
  fastifyDeferred: deferred,
  backUrl
})

// The name 'module.exports' is what Node hands to require().
export { backUrl, fastifyDeferred, fastifyDeferred as default, fastifyDeferred as 'module.exports' }
export type { DeferredMessage, MessageLevel } from './features/messages/message.js'
export type { BatchStore } from './core/storage/store.js'
export type * from './features/form/public.js'
