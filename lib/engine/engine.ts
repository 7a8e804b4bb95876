import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { andThen, type MaybePromise } from '../base/maybe-promise.js'
import { isToken } from '../batch/token.js'
import { detectSessionPlugin } from '../session/detect.js'
import { withSession, type SessionPlugin } from '../session/session.js'
import { chooseStorage, serverStorage } from '../storage/choose.js'
import type { SessionCookieBudget } from '../storage/session-cookie-budget.js'
import type { Storage } from '../storage/storage.js'
import { CookieTransport } from '../transport/cookie.js'
import { toHostPattern } from '../transport/hosts.js'
import { tokenParams } from '../transport/pages.js'
import { QueryTransport } from '../transport/query.js'
import { NO_TOKENS, type Transport } from '../transport/transport.js'
import { arrivals, type Arrival } from './arrivals.js'
import { claim } from './claim.js'
import { Delivery } from './delivery.js'
import { ReplyState } from './reply-state.js'
import type { Settings } from './settings.js'

/** What an entry point does at points in a request. */
export interface EntryPointHooks {
  /** Adds to a reply what cannot be a decorator. May run twice for one reply. */
  prepareReply? (reply: FastifyReply): void
  /** The values that have arrived, in the shape that the entry point gives them. Reads nothing. */
  describeArrival (reply: FastifyReply): Record<string, unknown>
}

const kState = Symbol('fastify-deferred.state')
const kSetCookie = Symbol('fastify-deferred.setCookie')

type SetCookie = (this: FastifyReply, name: string, value: string, options?: unknown) => FastifyReply
type ReplyWithState = FastifyReply & { [kState]?: ReplyState | null, [kSetCookie]?: SetCookie | null, setCookie?: SetCookie }

/** One for each registered entry point. It adds the hooks, and gives the entry point its `Delivery` for a reply. */
export class Engine {
  readonly settings: Settings
  readonly sessionPlugin: SessionPlugin | undefined

  readonly #hooks: EntryPointHooks
  readonly #storageFor: (request: FastifyRequest) => Storage
  readonly #budget: SessionCookieBudget
  readonly #transports: Transport[]

  constructor (app: FastifyInstance, settings: Settings, hooks: EntryPointHooks) {
    const { plugin, paramName, keyPrefix, notesFormat } = settings
    this.settings = { ...settings, allowedHosts: settings.allowedHosts.map(host => toHostPattern(host)!) }
    this.#hooks = hooks
    this.sessionPlugin = detectSessionPlugin(app)
    this.#storageFor = chooseStorage(app, settings, this.sessionPlugin)
    this.#budget = serverStorage(app).budget
    // The query comes last, since its batch is the newest.
    this.#transports = [...settings.tokenIn === 'query' ? [] : [new CookieTransport(paramName, settings.cookie)], new QueryTransport(paramName)]

    claim(app, plugin, 'register it once')
    claim(app, `The query parameter "${paramName}"`, `give ${plugin} another`)
    claim(app, `The session key "${keyPrefix}"`, `give ${plugin} another`)
    tokenParams(app).add(paramName)
    if (notesFormat !== undefined) this.#budget.notes.set(notesFormat.key, notesFormat)
    this.#addHooks(app)
  }

  /** The delivery of the request's own batch, if anything has needed one. */
  find (reply: ReplyWithState, askedFor?: string): Delivery | undefined {
    return reply[kState]?.deliveries.find(delivery => delivery.settings === this.settings && delivery.askedFor === askedFor)
  }

  /** The same, made if need be. */
  open (reply: FastifyReply): Delivery {
    return this.find(reply) ?? this.#add(reply, this.#transports)
  }

  /** The delivery for any token of this visitor. Only the request's own batch travels on. */
  async loadByToken (reply: FastifyReply, token: unknown): Promise<Delivery | undefined> {
    if (!isToken(token)) return undefined
    const own = this.find(reply)
    let delivery = own?.batch.token === token ? own : this.find(reply, token)
    if (delivery === undefined) {
      delivery = this.#add(reply, [], token)
      delivery.load([token])
    }
    await delivery.pending
    return delivery
  }

  /** The first call for a reply makes its state, and routes `send` and a cookie session's `setCookie` through that. */
  stateOf (reply: ReplyWithState): ReplyState {
    let state = reply[kState]
    if (!state) {
      state = reply[kState] = new ReplyState(reply, this.#budget)
      // The session plugin saves in an onSend hook that runs before ours, so `send` is the last moment to change the
      // session. Replacing it for each reply leaves other plugins free to decorate it. All replies share one function,
      // because V8 would put a closure for each, and its whole request, in the old generation.
      reply.send = send
    }
    if (state.sessionPlugin === undefined && this.sessionPlugin !== undefined) {
      state.sessionPlugin = this.sessionPlugin
      if (this.sessionPlugin.cookie !== undefined) {
        reply[kSetCookie] = reply.setCookie
        reply.setCookie = setCookie
      }
    }
    return state
  }

  #add (reply: FastifyReply, transports: Transport[], askedFor?: string): Delivery {
    const state = this.stateOf(reply)
    const delivery = new Delivery(state, this.settings, this.#storageFor(reply.request), transports, askedFor)
    state.deliveries.push(delivery)
    return delivery
  }

  #addHooks (app: FastifyInstance): void {
    // Fastify waits for whichever it gets: a promise, or the call of done.
    app.addHook('onRequest', (_request, reply, done) => this.#onRequest(reply) ?? done())

    // When an earlier hook fails, the one above never runs, and the error handler still needs the plugin.
    app.addHook('onError', (_request, reply, error, done) => {
      this.stateOf(reply).onError(error)
      this.#hooks.prepareReply?.(reply)
      done()
    })

    // The entry points of a scope share one state for each reply, and so one onSend hook.
    if (app.hasReplyDecorator(kState)) return
    app.decorateReply(kState, null)
    app.decorateReply(kSetCookie, null)
    app.addHook('onSend', (_request, reply: ReplyWithState, payload, done) => {
      const state = reply[kState]
      if (state) state.onSend(payload, done)
      else done()
    })
  }

  #onRequest (reply: FastifyReply): MaybePromise<void> {
    const state = this.stateOf(reply)
    state.sessionAtStart ??= withSession(reply.request).session
    this.#hooks.prepareReply?.(reply)

    let tokens = NO_TOKENS
    for (const transport of this.#transports) {
      const received = transport.receive(state)
      if (received.length > 0) tokens = tokens.length + received.length === 1 ? received : Array.from(new Set([...tokens, ...received]))
    }

    const delivery = tokens.length > 0 ? this.open(reply) : undefined
    delivery?.load(tokens)
    if (!arrivals.hasSubscribers) return delivery?.pending
    return andThen(delivery?.pending, () => arrivals.publish({ response: reply.raw, values: this.#hooks.describeArrival(reply) } satisfies Arrival))
  }
}

function send (this: ReplyWithState, payload?: unknown): FastifyReply {
  return this[kState]!.send(payload)
}

function setCookie (this: ReplyWithState, name: string, value: string, options?: unknown): FastifyReply {
  return this[kSetCookie]!.call(this, name, typeof value === 'string' ? this[kState]!.onSetCookie(name, value) : value, options)
}
