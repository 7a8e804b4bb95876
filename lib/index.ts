import type { FastifyInstance, FastifyPluginAsync, FastifyReply } from 'fastify'
import { InvalidArgument } from './base/errors.js'
import { isText } from './base/guards.js'
import { listOf, resolveOptions, text, type Rules } from './base/options.js'
import type { Read } from './batch/batch.js'
import { claim } from './engine/claim.js'
import { Engine } from './engine/engine.js'
import { toPlugin } from './engine/plugin.js'
import { sharedRules, type SharedOptions } from './engine/settings.js'
import { provide } from './engine/views.js'
import { errorsByField, type FormErrors } from './form/errors.js'
import { submittedFields } from './form/fields.js'
import { FORM_KEY, type DeferredForm } from './form/form.js'
import { secretNames, toWords } from './form/secrets.js'
import { shrinkForm } from './form/shrink.js'
import { mayReceiveToken, paramNameRule, withToken } from './transport/url.js'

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
type Readable = Undeclared extends true ? Record<string, unknown> & Declared : Declared

/** What a page finds: any of the keys of `DeferredData`, and the `form` of `deferForm`. */
export type DeferredValues = Partial<Readable>

export interface DeferredOptions extends SharedOptions {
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
   * More field names that `deferForm` never stores, matched as words in any letter case.
   * @default []
   */
  formOmit?: readonly string[]
}

declare module 'fastify' {
  interface FastifyReply {
    /** Sets a value for the page that this reply leads to. `undefined` deletes the key. */
    deferred<Key extends keyof Writable & string> (key: Key, value: Writable[Key] | undefined): this
    /** Takes one value. The others stay. */
    deferred<Key extends keyof Readable & string> (key: Key): Readable[Key] | undefined
    /** Takes every value. */
    allDeferred (): DeferredValues
    /** What `allDeferred()` would give, without taking it. */
    peekDeferred (): DeferredValues
    /** Makes this request's reads, earlier ones too, leave the batch in place. */
    keepDeferred (): this
    /** Keeps the batch, and gives the query parameter for a link that carries it; `{}` when there is nothing to carry. */
    deferredParam (): Record<string, string>
    /** Keeps the batch, and adds its token to `url` as a redirect would. */
    deferredUrl (url: string): string
    /** The batch's token. Reading it does not keep the batch. */
    readonly deferredToken: string | undefined
    /** Defers the submitted fields and their errors as `form`. Secrets and files are left out. */
    deferForm (errors?: FormErrors): this
  }
}

const PLUGIN = 'fastify-deferred'

const rules: Rules<DeferredOptions> = {
  paramName: paramNameRule('dpdid'),
  sessionKeyPrefix: text('dpd_'),
  templateKey: { fallback: 'deferred', expected: 'a variable name, or false', accepts: value => value === false || isText(value) },
  formOmit: listOf([], 'field names, each with a letter or a digit', name => toWords(name) !== ''),
  ...sharedRules
}

async function deferred (app: FastifyInstance, given: DeferredOptions): Promise<void> {
  const options = resolveOptions(PLUGIN, given, rules)
  const { paramName, templateKey } = options
  const isSecret = secretNames(options.formOmit)

  const engine = new Engine(app, { ...options, plugin: PLUGIN, keyPrefix: options.sessionKeyPrefix, shrink: shrinkForm }, {
    prepareReply: templateKey === false ? undefined : reply => provide(reply, templateKey, render),
    describeArrival: () => ({})
  })
  if (templateKey !== false) claim(app, `The template variable "${templateKey}"`, `give ${PLUGIN} another templateKey`)

  function readAll (reply: FastifyReply, read: Read): DeferredValues {
    const batch = engine.find(reply)?.batch
    if (batch === undefined) return {}
    const values = batch.list(read)
    batch.mark(values.keys(), read)
    return Object.fromEntries(Array.from(values, ([key, json]) => [key, JSON.parse(json)]))
  }

  function render (reply: FastifyReply): DeferredValues {
    return readAll(reply, 'rendered')
  }

  function tokenForLink (reply: FastifyReply): string | undefined {
    const { batch } = engine.open(reply)
    return batch.isEmpty ? undefined : batch.askToken()
  }

  app.decorateReply('deferred', function (this: FastifyReply, key: unknown, ...rest: unknown[]) {
    if (typeof key !== 'string') throw new InvalidArgument('deferred(key) and deferred(key, value) take a string as the key')
    if (rest.length === 0) return engine.find(this)?.batch.take(key)
    if (rest[0] === undefined) engine.find(this)?.batch.delete(key)
    else engine.open(this).batch.set(key, rest[0])
    return this
  } as FastifyReply['deferred'])

  app.decorateReply('allDeferred', function () {
    return readAll(this, 'taken')
  })

  app.decorateReply('peekDeferred', function () {
    return readAll(this, 'peeked')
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
    if (typeof url !== 'string') throw new InvalidArgument('deferredUrl(url) takes a string; for a URL object, pass its href')
    this.keepDeferred()
    const token = mayReceiveToken(url, this.request, engine.settings.allowedHosts) ? tokenForLink(this) : undefined
    return token === undefined ? url : withToken(url, this.request, paramName, token)
  })

  app.decorateReply('deferredToken', {
    getter () {
      return engine.find(this)?.batch.askToken()
    }
  })

  app.decorateReply('deferForm', function (errors?: FormErrors) {
    const values = submittedFields(this.request.body, isSecret, options.maxBatchBytes)
    const form: DeferredForm = { values, errors: errorsByField(errors) }
    engine.open(this).batch.setCuttable(FORM_KEY, JSON.stringify(form))
    return this
  })
}

const fastifyDeferred: FastifyPluginAsync<DeferredOptions> = toPlugin(deferred, PLUGIN, { fastifyDeferred: deferred })

// The name 'module.exports' is what Node hands to require().
export { fastifyDeferred, fastifyDeferred as default, fastifyDeferred as 'module.exports' }
export type { FormErrors } from './form/errors.js'
export type { DeferredForm } from './form/form.js'
export type { BatchStore } from './storage/store.js'
