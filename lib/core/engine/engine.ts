import { channel } from 'node:diagnostics_channel'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { NoSession } from '../../base/errors.js'
import { checkRouteContext } from '../../host/route-context.js'
import { isToken } from '../batch/token.js'
import { Client } from '../client/client.js'
import { tokenParams } from '../http/url.js'
import { describeMissingSession, detectSessionPlugin } from '../session/detect.js'
import { chooseStorage } from '../storage/choose.js'
import { sendsOtherBatch } from '../storage/cookies/batch-cookie.js'
import { CookieStorage } from '../storage/cookies/cookie-storage.js'
import type { Storage } from '../storage/storage.js'
import { toHostPattern } from '../transport/allowed-hosts.js'
import { TokenCookies } from '../transport/token-cookies.js'
import type { EntryPoint, Delivery } from './delivery.js'
import { attachState, findState, kState } from './reply-state.js'
import { joinScope } from './scope.js'
import type { Settings } from './settings.js'

/**
 * fastify-deferred/testing listens here for `{ response, values }`: a raw response, and the values
 * that have arrived for it from one entry point.
 */
export const arrivals = channel('fastify-deferred:arrival')

/**
 * There is one engine for each registered entry point. It adds the Fastify hooks, which lead to the
 * stages in reply-state.ts, and it gives the entry point its `Delivery` for a reply.
 */
export class Engine implements EntryPoint {
  readonly settings: Settings
  readonly tokenCookies: TokenCookies | undefined
  readonly keepsBatchesInCookies: boolean

  /** A function until the first request has named the session's store. */
  #storage: Storage | ((request: FastifyRequest) => Storage)

  constructor(app: FastifyInstance, settings: Settings) {
    checkRouteContext(app)
    const sessionPlugin = detectSessionPlugin(app)
    if (sessionPlugin === undefined && settings.sessionMember !== undefined) {
      throw new NoSession(settings.plugin, describeMissingSession(app))
    }

    const { paramName, tokenIn, cookie } = settings
    const allowedHosts = settings.allowedHosts.map(toHostPattern).filter(host => host !== undefined)
    this.settings = { ...settings, allowedHosts }
    this.tokenCookies = tokenIn === 'query' ? undefined : new TokenCookies(paramName, cookie)
    this.#storage = chooseStorage(app, settings, sessionPlugin)
    const batchCookies = this.#storage instanceof CookieStorage ? this.#storage : undefined
    this.keepsBatchesInCookies = batchCookies !== undefined

    joinScope(app, settings, sessionPlugin, batchCookies)
    tokenParams(app).add(paramName)
    this.#addHooks(app)
  }

  storageFor(request: FastifyRequest): Storage {
    if (typeof this.#storage === 'function') this.#storage = this.#storage(request)
    return this.#storage
  }

  /** The delivery of the request's own batch, if a token has arrived or a value was set. */
  find(reply: FastifyReply): Delivery | undefined {
    return findState(reply.request)?.findDelivery(this)
  }

  /** The delivery of the request's own batch, which is made if need be. */
  open(reply: FastifyReply): Delivery {
    return this.find(reply) ?? attachState(reply).addDelivery(this)
  }

  /** The delivery for any token of this visitor. Only the request's own batch travels on. */
  async loadByToken(reply: FastifyReply, token: unknown): Promise<Delivery | undefined> {
    if (!isToken(token)) return undefined
    const state = attachState(reply)
    const own = state.findDelivery(this)
    let delivery = own?.batch.token === token ? own : state.findDelivery(this, token)
    if (delivery === undefined) {
      delivery = state.addDelivery(this, token)
      delivery.load([{ token, waited: false }])
    }
    await delivery.pending
    return delivery
  }

  #addHooks(app: FastifyInstance): void {
    app.addHook('onRequest', (_request, reply, done) => {
      const loading = this.#onRequest(reply)
      if (loading === undefined) done()
      else loading.then(() => done(), done)
    })

    // If an earlier onRequest hook fails, ours never runs. The error handler still needs the
    // plugin.
    app.addHook('onError', (_request, reply, error, done) => {
      attachState(reply).hold.onError(error)
      this.settings.prepareReply?.(reply)
      done()
    })

    // The entry points of a scope share one state for each reply, and so one onSend hook.
    if (app.hasRequestDecorator(kState)) return
    app.decorateRequest(kState, null)
    app.addHook('onSend', (request, reply, payload, done) => {
      // A hook that has answered ahead of ours leaves no state. But it may have ended the session,
      // and the browser's batch cookies have to end with that.
      const mayHaveWork = findState(request) !== undefined || sendsOtherBatch(request, undefined)
      if (mayHaveWork) attachState(reply).head(payload, done)
      else done()
    })
  }

  #onRequest(reply: FastifyReply): Promise<void> | undefined {
    this.settings.prepareReply?.(reply)
    const loading = attachState(reply).receive(this)
    if (!arrivals.hasSubscribers) return loading
    if (loading !== undefined) return loading.then(() => this.#publishArrival(reply))
    this.#publishArrival(reply)
    return undefined
  }

  #publishArrival(reply: FastifyReply): void {
    arrivals.publish({ response: reply.raw, values: this.settings.describeArrival(reply) })
  }
}

/** Works also for a request that none of our hooks has seen. */
export function clientOf(request: FastifyRequest): Client {
  return findState(request)?.context.client ?? new Client(request)
}
