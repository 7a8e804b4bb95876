// The main entry point: messages, forms and other values across a redirect.
import type { FastifyInstance, FastifyPluginAsync, FastifyReply } from 'fastify'
import { InvalidArgument } from './base/errors.js'
import { isText } from './base/helpers.js'
import { oneOf, resolveOptions, text, type Rules } from './base/options.js'
import type { Read } from './core/batch/batch.js'
import { NO_VALUES } from './core/batch/values.js'
import { Engine, clientOf } from './core/engine/engine.js'
import { attachState } from './core/engine/reply-state.js'
import { claim } from './core/engine/scope.js'
import type { AddHeader } from './core/engine/settings.js'
import { sharedRules, type SharedOptions } from './core/engine/shared-options.js'
import { toPlugin } from './core/engine/to-plugin.js'
import { MAIN_PARAM, paramNameRule } from './core/http/url.js'
import { withToken } from './core/transport/add-token.js'
import { mayReceiveToken } from './core/transport/allowed-hosts.js'
import type { Outcome } from './core/transport/outcome.js'
import { formRules, type FormOptions } from './features/form/form-options.js'
import { addForms } from './features/form/add-forms.js'
import type { DeferredForm } from './features/form/public.js'
import { backUrl } from './features/form/route/back.js'
import { cuttableForm } from './features/form/shrink.js'
import { htmxEventRule, takeHtmxEvent } from './features/messages/htmx-event.js'
import {
  LEVELS,
  newMessageKey,
  reachesLevel,
  toMessageJson,
  type DeferredMessage,
  type MessageLevel
} from './features/messages/message.js'
import { readAll, readOnUse, takeMessages, takeOne, toObject } from './features/messages/read.js'
import { cuttableMessages } from './features/messages/shorten.js'
import { addTemplateVariable } from './host/view.js'

/**
 * The keys that your app defers, and their types. While it is empty, every string is a key.
 *
 * @example
 * declare module 'fastify-deferred' {
 *   interface DeferredData { notice: string }
 * }
 */
export interface DeferredData {}

/** Whether the app has left `DeferredData` empty. */
type Undeclared = [keyof DeferredData] extends [never] ? true : false
/** The app's keys, and `form` unless the app has a key of that name. */
type Declared = DeferredData & Omit<{ form: DeferredForm }, keyof DeferredData>
/** The keys that can be set. */
type Writable = Undeclared extends true ? Record<string, unknown> : Declared
/** The keys that can be read. While none is declared, `messages` may be the app's own. */
type Readable = Undeclared extends true
  ? Record<string, unknown> & Declared
  : Declared & Omit<{ messages: DeferredMessage[] }, keyof DeferredData>

/**
 * What a page finds: any of the keys of `DeferredData`, the `form` of `deferForm`, and the
 * `messages` of `deferMessage`.
 */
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
   * The name of an event. An htmx reply that neither redirects nor reloads sends its unread values
   * as that event, in `HX-Trigger`.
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
    /**
     * Keeps the values, and gives the query parameter for a link that carries them.
     * Gives `{}` if there is nothing to carry.
     */
    deferredParam(): Record<string, string>
    /** Keeps the batch, and adds its token to `url` as a redirect would. */
    deferredUrl(url: string): string
    /** The batch's token. Reading it does not keep the batch. */
    readonly deferredToken: string | undefined
    /**
     * Adds a message for the page that this reply leads to.
     * Where room is short, a long text is cut and a large `data` is left out.
     */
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
  const { templateKey, htmxEvent } = options

  const engine: Engine = new Engine(app, {
    ...options,
    plugin: PLUGIN,
    keyPrefix: options.sessionKeyPrefix,
    cuttables: [cuttableMessages, cuttableForm],
    prepareReply,
    readBeforeSend: htmxEvent === false ? undefined : sendAsHtmxEvent,
    describeArrival: reply => toObject(engine.find(reply)?.batch.list('peeked') ?? NO_VALUES)
  })
  if (templateKey !== false) {
    claim(app, `The template variable "${templateKey}"`, `give ${PLUGIN} another templateKey`)
  }

  addValueMethods(app, engine)
  addLinkMethods(app, engine)
  addMessageMethods(app, engine, options.minLevel)
  addForms(app, engine, options)

  function prepareReply(reply: FastifyReply): void {
    if (templateKey !== false) addTemplateVariable(reply, templateKey, readForTemplate)
  }

  function readForTemplate(reply: FastifyReply): DeferredValues {
    const batch = engine.find(reply)?.batch
    if (batch === undefined) return {}
    // A script gets a fragment of a page, which seldom has the layout's place for messages.
    const { isScript, loadsPage } = clientOf(reply.request)
    return isScript && !loadsPage ? readOnUse(batch) : readAll(batch, 'rendered')
  }

  function sendAsHtmxEvent(reply: FastifyReply, outcome: Outcome): AddHeader | undefined {
    const { context } = attachState(reply)
    return takeHtmxEvent(context, outcome, engine.open(reply), String(htmxEvent))
  }
}

function addValueMethods(app: FastifyInstance, engine: Engine): void {
  function setOrTake(this: FastifyReply, key: unknown, ...rest: unknown[]): unknown {
    if (typeof key !== 'string') {
      throw new InvalidArgument('deferred(key) and deferred(key, value) take a string as the key')
    }
    if (rest.length === 0) {
      const batch = engine.find(this)?.batch
      return batch === undefined ? undefined : takeOne(batch, key)
    }

    const [value] = rest
    if (value === undefined) engine.find(this)?.batch.delete(key)
    else engine.open(this).batch.set(key, value)
    return this
  }

  function readEverything(reply: FastifyReply, read: Read): DeferredValues {
    const batch = engine.find(reply)?.batch
    return batch === undefined ? {} : readAll(batch, read)
  }

  app.decorateReply('deferred', setOrTake as FastifyReply['deferred'])

  app.decorateReply('allDeferred', function () {
    return readEverything(this, 'taken')
  })

  app.decorateReply('peekDeferred', function () {
    return readEverything(this, 'peeked')
  })

  app.decorateReply('keepDeferred', function () {
    engine.open(this).batch.keep()
    return this
  })
}

/** The methods that give the token to the app, for a link of its own. */
function addLinkMethods(app: FastifyInstance, engine: Engine): void {
  const { paramName, allowedHosts } = engine.settings

  function tokenForLink(reply: FastifyReply): string | undefined {
    const { batch } = engine.open(reply)
    return batch.isEmpty ? undefined : batch.exposeToken()
  }

  app.decorateReply('deferredParam', function () {
    this.keepDeferred()
    const token = tokenForLink(this)
    return token === undefined ? {} : { [paramName]: token }
  })

  app.decorateReply('deferredUrl', function (url: string) {
    if (typeof url !== 'string') {
      throw new InvalidArgument('deferredUrl(url) takes a string; for a URL object, pass its href')
    }
    this.keepDeferred()
    const client = clientOf(this.request)
    const token = mayReceiveToken(url, client, allowedHosts) ? tokenForLink(this) : undefined
    return token === undefined ? url : withToken(url, client, paramName, token)
  })

  app.decorateReply('deferredToken', {
    getter() {
      return engine.find(this)?.batch.exposeToken()
    }
  })
}

function addMessageMethods(app: FastifyInstance, engine: Engine, minLevel: MessageLevel): void {
  app.decorateReply('deferMessage', function (level: MessageLevel, text: string, data?: unknown) {
    // The arguments are checked at any level, so that a mistake shows before minLevel is lowered.
    const json = toMessageJson(level, text, data, engine.settings.maxBatchBytes)
    if (reachesLevel(level, minLevel)) engine.open(this).batch.setCuttable(newMessageKey(), json)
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
export type { BatchStore } from './core/storage/records/store.js'
export type * from './features/form/public.js'
