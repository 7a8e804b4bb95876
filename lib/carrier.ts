import type { FastifyReply, FastifyRequest } from 'fastify'
import { Batch } from './batch.js'
import type { Departure, Exchange, Part } from './exchange.js'
import type { SharedOptions } from './options.js'
import { retarget } from './redirects.js'
import type { Session } from './sessions.js'
import type { LiveBatch, Storage } from './storage/storage.js'
import { mayReceiveToken, withToken } from './url.js'
import { NO_VALUES, sameValues, type Shrink, type Values } from './values.js'

/** How one vocabulary's batches travel. */
export interface Route extends Required<Omit<SharedOptions, 'storage'>> {
  paramName: string
  keyPrefix: string
  shrink?: Shrink
  storageFor (request: FastifyRequest): Storage
}

/** Takes one batch from its storage into a request, and from the reply back to the storage and into the URL. */
export class Carrier implements Part {
  readonly id: Route | string
  readonly batch: Batch
  pending: Promise<void> | undefined

  readonly #exchange: Exchange
  readonly #route: Route
  readonly #storage: Storage
  #key: string | undefined
  /** The id of the session that the batch arrived from. */
  #origin: string | undefined
  #expires = 0
  #rev: number | undefined
  /** What the storage was last seen or told to hold, and for which session. */
  #values = NO_VALUES
  #home: Session | undefined
  #stored = false

  /** The request's own batch has the route as its id, and is the only one that redirects carry. */
  constructor (exchange: Exchange, route: Route, id: Route | string = route) {
    this.id = id
    this.batch = new Batch(route, () => exchange.changed())
    this.#exchange = exchange
    this.#route = route
    this.#storage = route.storageFor(exchange.reply.request)
  }

  get key (): string | undefined {
    const { token } = this.batch
    return token === undefined ? undefined : (this.#key ??= this.#route.keyPrefix + token)
  }

  /** Fills the batch if the token is live in this session. Otherwise the token is forgotten. */
  load (token: string): void {
    const session = this.#exchange.currentSession()
    if (session === undefined || session.id === '') return

    const key = this.#route.keyPrefix + token
    this.#enqueue(() => this.#storage.load(session, key), (found?: LiveBatch) => {
      if (found === undefined) return
      this.#key = key
      this.batch.arrive(found.values, token)
      this.#origin = session.id
      this.#expires = found.expires
      this.#rev = found.rev
      this.#values = found.values
      this.#home = session
      this.#stored = true
      this.#exchange.reply.raw.on('close', () => this.#exchange.closed())
    })
  }

  /** Whether a redirect or a link takes the token to another request. */
  isCarried ({ targets }: Departure): boolean {
    return this.batch.linked || targets.some(({ url }) => this.#mayRide(url))
  }

  settle (departure: Departure): void {
    const { key } = this
    if (key === undefined) return

    const carried = this.isCarried(departure)
    const current = this.#exchange.currentSession()
    // Signing in or out replaces the session. The batch follows only if its token goes somewhere.
    const values = carried || current?.id === this.#origin ? this.batch.remainder(departure, carried) : NO_VALUES
    const home = this.#home
    const moved = home !== undefined && home.id !== current?.id
    if (!moved && sameValues(values, this.#values)) return

    this.#values = values
    this.#home = undefined
    if (moved) this.#spend(home, key)
    if (values.size > 0) {
      if (carried && this.batch.additions(departure).size > 0) {
        this.#expires = Math.max(this.#expires, Date.now() + this.#route.ttl)
      }
      this.#save(current?.id === this.#origin && current !== undefined ? current : this.#exchange.openSession(), key, values)
    } else if (home !== undefined && current !== undefined) {
      // After a move too: regenerate() can be told to copy keys into the new session.
      this.#spend(current, key)
    }
  }

  stamp (departure: Departure, streams: boolean): void {
    const { batch } = this
    const { reply } = this.#exchange
    // A stream may read once it is too late for headers.
    let personal = batch.shown || batch.linked || (streams && !batch.isEmpty)

    if (this.#values.size > 0 && this.#stored) {
      for (const target of departure.targets) {
        if (!this.#mayRide(target.url)) continue
        retarget(reply, target, withToken(target.url, reply.request, this.#route.paramName, batch.token!))
        personal = true
      }
    }
    if (personal) forbidCaching(reply, this.#route)

    if (!this.isCarried(departure) && batch.additions(departure).size > 0) {
      reply.log.debug(`Deferred values were set, but no redirect or link carries their ${this.#route.paramName} token`)
    }
  }

  #mayRide (url: string): boolean {
    return this.id === this.#route && mayReceiveToken(url, this.#exchange.reply.request, this.#route.allowedHosts)
  }

  #save (session: Session | undefined, key: string, values: Values): void {
    this.#home = session
    this.#stored = session !== undefined
    if (session === undefined) return

    const { maxBatches, shrink } = this.#route
    const batch = { values, expires: this.#expires, rev: this.#rev }
    const room = { maxBatches, shrink, inUse: (name: string) => this.#exchange.inUse(name) }
    this.#enqueue(() => this.#storage.save(session, key, batch, room), stored => { this.#stored = stored })
  }

  #spend (session: Session, key: string): void {
    this.#enqueue(() => this.#storage.spend(session, key), () => {})
  }

  /** Keeps storage calls in order, and stays synchronous when the storage is. */
  #enqueue<Result> (call: () => Result | Promise<Result>, use: (result: Result) => void): void {
    const result = this.pending === undefined ? call() : this.pending.then(call)
    if (!(result instanceof Promise)) return use(result)

    const pending: Promise<void> = result.then(answer => {
      if (this.pending === pending) this.pending = undefined
      use(answer)
    })
    this.pending = pending
  }
}

export function forbidCaching (reply: FastifyReply, { noStore }: Route): void {
  if (noStore) reply.header('cache-control', 'no-store')
}
