import { channel } from 'node:diagnostics_channel'
import type {
  FastifyInstance,
  FastifyPluginAsync,
  FastifyPluginOptions,
  FastifyReply,
  FastifyRequest
} from 'fastify'
import fp from 'fastify-plugin'
import { Conflict } from '../../base/errors.js'
import { andThen, type MaybePromise } from '../../base/helpers.js'
import { isToken } from '../batch/values.js'
import { Client } from '../client/client.js'
import { DEFAULT_MAX_HEADER_BYTES } from '../http/head.js'
import { notePage } from '../client/served.js'
import { tokenParams } from '../http/url.js'
import { withSession } from '../session/plugin.js'
import { chooseStorage, detectSessionPlugin, serverStorage } from '../storage/choose.js'
import { CookieStorage, sendsOtherBatch } from '../storage/cookie.js'
import type { Storage } from '../storage/storage.js'
import { TokenCookies, type Received } from '../transport/tickets.js'
import { takeToken, toHostPattern } from '../transport/query.js'
import { Delivery } from './delivery.js'
import { ReplyState, kState, type RequestWithState } from './reply-state.js'
import type { Settings } from './settings.js'
import type { ScopeWithStorages } from './write-head.js'

/** What an entry point does at points in a request. */
export interface EntryPointHooks {
  /** Adds to a reply what cannot be a decorator. May run twice for one reply. */
  prepareReply?(reply: FastifyReply): void
  /** The values that have arrived, in the shape that the entry point gives them. Reads nothing. */
  describeArrival(reply: FastifyReply): Record<string, unknown>
}

/** `fastify-deferred/testing` listens here for `{ response, values }`: a raw response, and what one entry point has for it. */
export const arrivals = channel('fastify-deferred:arrival')

const kScope = Symbol('fastify-deferred.scope')

type AppWithScope = FastifyInstance & { [kScope]?: ScopeWithStorages }

/** One for each registered entry point. It adds the hooks, and gives the entry point its `Delivery` for a reply. */
export class Engine {
  readonly settings: Settings
  readonly scope: ScopeWithStorages

  readonly #hooks: EntryPointHooks
  readonly #tickets: TokenCookies | undefined
  #storage: Storage | ((request: FastifyRequest) => Storage)

  constructor(app: AppWithScope, settings: Settings, hooks: EntryPointHooks) {
    const { plugin, paramName, keyPrefix, notesFormat } = settings
    this.settings = {
      ...settings,
      allowedHosts: settings.allowedHosts.map(host => toHostPattern(host)!)
    }
    this.#hooks = hooks
    this.#tickets =
      settings.tokenIn === 'query' ? undefined : new TokenCookies(paramName, settings.cookie)
    const sessionPlugin = detectSessionPlugin(app)
    this.#storage = chooseStorage(app, settings, sessionPlugin)

    // What one entry point is told of the site holds for the others. A child scope inherits this, and may add to it.
    const earlier = app[kScope]
    this.scope = app[kScope] = {
      sessionPlugin,
      basePath: settings.basePath ?? earlier?.basePath ?? '',
      maxHeaderBytes:
        settings.maxHeaderBytes ?? earlier?.maxHeaderBytes ?? DEFAULT_MAX_HEADER_BYTES,
      sessionFitter: serverStorage(app).sessionFitter,
      batchCookies: this.#storage instanceof CookieStorage ? this.#storage : earlier?.batchCookies
    }

    claim(app, plugin, 'register it once')
    claim(app, `The query parameter "${paramName}"`, `give ${plugin} another`)
    claim(app, `The session key "${keyPrefix}"`, `give ${plugin} another`)
    tokenParams(app).add(paramName)
    if (notesFormat !== undefined) this.scope.sessionFitter.notes.set(notesFormat.key, notesFormat)
    this.#addHooks(app)
  }

  /** The delivery of the request's own batch, if anything has needed one. */
  find(reply: FastifyReply, askedFor?: string): Delivery | undefined {
    const delivery = (reply.request as RequestWithState)[kState]?.deliveries.find(
      each => each.settings === this.settings && each.askedFor === askedFor
    )
    delivery?.checkSession()
    return delivery
  }

  /** The same, made if need be. */
  open(reply: FastifyReply): Delivery {
    return this.find(reply) ?? this.#add(reply, this.#tickets)
  }

  /** The delivery for any token of this visitor. Only the request's own batch travels on. */
  async loadByToken(reply: FastifyReply, token: unknown): Promise<Delivery | undefined> {
    if (!isToken(token)) return undefined
    const own = this.find(reply)
    let delivery = own?.batch.token === token ? own : this.find(reply, token)
    if (delivery === undefined) {
      delivery = this.#add(reply, undefined, token)
      this.#load(delivery, stateOf(reply), [{ token, waited: false }])
    }
    await delivery.pending
    return delivery
  }

  #add(reply: FastifyReply, tickets: TokenCookies | undefined, askedFor?: string): Delivery {
    if (typeof this.#storage === 'function') this.#storage = this.#storage(reply.request)
    const state = stateOf(reply)
    const delivery = new Delivery(state, this.settings, this.#storage, tickets, askedFor)
    state.deliveries.push(delivery)
    return delivery
  }

  #load(delivery: Delivery, state: ReplyState, received: Received[]): void {
    delivery.load(received)
    state.reply.raw.on('close', () => state.closed())
  }

  #addHooks(app: FastifyInstance): void {
    // Fastify waits for whichever it gets: a promise, or the call of done.
    app.addHook('onRequest', (_request, reply, done) => this.#onRequest(reply) ?? done())

    // When an earlier hook fails, the one above never runs, and the error handler still needs the plugin.
    app.addHook('onError', (_request, reply, error, done) => {
      stateOf(reply).hold.onError(error)
      this.#hooks.prepareReply?.(reply)
      done()
    })

    // The entry points of a scope share one state for each reply, and so one onSend hook.
    if (app.hasRequestDecorator(kState)) return
    app.decorateRequest(kState, null)
    app.addHook('onSend', (request: RequestWithState, reply, payload, done) => {
      // A hook that answers ahead of ours leaves no state. It may have ended the session, and the batch cookies end with that.
      if (request[kState] || sendsOtherBatch(request, undefined)) {
        stateOf(reply).onSend(payload, done)
      } else done()
    })
  }

  #onRequest(reply: FastifyReply): MaybePromise<void> {
    const state = stateOf(reply)
    if (state.sessionAtStart === undefined) notePage(reply)
    state.sessionAtStart ??= withSession(reply.request).session
    this.#hooks.prepareReply?.(reply)

    let received = this.#tickets?.receive(state) ?? []
    // The query comes last, since its batch is the newest.
    const token = takeToken(reply.request, this.settings.paramName)
    if (token !== undefined) received.push({ token, waited: false })
    if (received.length > 1) received = eachOnce(received)
    const hasOtherBatch =
      this.#storage instanceof CookieStorage && sendsOtherBatch(reply.request, token)
    if (hasOtherBatch || received.some(({ waited }) => waited)) {
      state.cookieSession?.watchRegenerate(reply.request)
    }

    const delivery = received.length > 0 ? this.open(reply) : undefined
    if (delivery !== undefined) this.#load(delivery, state, received)
    if (!arrivals.hasSubscribers) return delivery?.pending
    return andThen(delivery?.pending, () =>
      arrivals.publish({ response: reply.raw, values: this.#hooks.describeArrival(reply) })
    )
  }
}

/** The first call for a reply makes its state, and routes `send` through that. */
export function stateOf(reply: FastifyReply): ReplyState {
  const request: RequestWithState = reply.request
  if (!request[kState]) {
    request[kState] = new ReplyState(reply, (reply.server as AppWithScope)[kScope]!)
    // The session plugin saves in an onSend hook that runs before ours, so `send` is the last moment to change the
    // session. Replacing it for each reply leaves other plugins free to decorate it. All replies share one function,
    // because V8 would put a closure for each, and its whole request, in the old generation.
    reply.send = send
  }
  return request[kState]
}

/** Also for a request that no hook of ours has seen. */
export function clientOf(request: RequestWithState): Client {
  return request[kState]?.client ?? new Client(request)
}

/** Reserves a name in this scope and its children, so that two entry points cannot share it by accident. */
export function claim(app: FastifyInstance, what: string, fix: string): void {
  const mark = Symbol.for(`fastify-deferred: ${what}`)
  if (app.hasDecorator(mark)) throw new Conflict(what, fix)
  app.decorate(mark, true)
}

/** `require()` gives the plugin function itself, so an entry point's named exports are also its properties. */
export function toPlugin<Options extends FastifyPluginOptions>(
  setUp: FastifyPluginAsync<Options>,
  name: string,
  namedExports: object
): FastifyPluginAsync<Options> {
  return Object.assign(fp(setUp, { fastify: '5.x || ^6.0.0-0', name }), namedExports)
}

function send(this: FastifyReply, payload?: unknown): FastifyReply {
  return stateOf(this).send(payload)
}

/** A token may come in several ways. It has waited only if all of them say so. */
function eachOnce(received: Received[]): Received[] {
  return Array.from(new Set(received.map(({ token }) => token)), token => ({
    token,
    waited: received.every(each => each.token !== token || each.waited)
  }))
}
