import type { FastifyReply } from 'fastify'
import type { Batch, Outcome } from './batch.js'
import { findTargets, liftResponse, type Target } from './redirects.js'
import type { Session, Sessions } from './sessions.js'
import type { InSessionStorage } from './storage/in-session.js'

export interface Departure extends Outcome {
  targets: Target[]
}

/** A batch that has to be put away when the reply leaves. */
export interface Part {
  /** What `find` knows it by. */
  readonly id: unknown
  readonly batch: Batch
  /** Its key in the session, once it has one. */
  readonly key?: string
  /** The store call that the reply has to wait for. */
  readonly pending?: Promise<void>
  /** Brings the storage in line with the reply. Does nothing if it already is. */
  settle (departure: Departure): void
  /** Writes the reply's headers, once `pending` is done. */
  stamp (departure: Departure, streams: boolean): void
}

/**
 * One request and its reply. `send` is not the last word: serializing can still fail, and hooks and streams
 * can still read. So the parts settle at `send`, ahead of the session's save, and again after any later change.
 */
export class Exchange {
  /** The session plugin's hook has run. */
  sessionLoaded = false

  readonly reply: FastifyReply
  readonly #send: FastifyReply['send']
  readonly #sessions: Sessions
  readonly #inSession: InSessionStorage
  readonly #parts: Part[] = []
  #stage: 'handling' | 'sending' | 'released' = 'handling'

  constructor (reply: FastifyReply, sessions: Sessions, inSession: InSessionStorage) {
    this.reply = reply
    this.#send = reply.send
    this.#sessions = sessions
    this.#inSession = inSession
  }

  find<Kind extends Part> (id: unknown): Kind | undefined {
    return this.#parts.find(part => part.id === id) as Kind | undefined
  }

  join<Kind extends Part> (part: Kind): Kind {
    this.#parts.push(part)
    return part
  }

  inUse (key: string): boolean {
    return this.#parts.some(part => part.key === key)
  }

  roomFor (session: Session, key: string): number {
    return session.inCookie ? this.#inSession.roomFor(session, key, name => this.inUse(name)) : Infinity
  }

  currentSession (): Session | undefined {
    return this.#sessions.current(this.reply.request)
  }

  openSession (): Session | undefined {
    return this.#sessions.open(this.reply.request, this.sessionLoaded)
  }

  /** Stands in for `reply.send`, and so runs ahead of every `onSend` hook. */
  send (payload: unknown): FastifyReply {
    const { reply } = this
    // An error has no status yet. It comes back here once the error handler has given it one.
    if (!reply.sent && !(payload instanceof Error && reply.statusCode < 400)) {
      this.#stage = 'sending'
      if (this.#parts.length === 0) {
        this.#trimCookie()
      } else {
        if (isResponse(payload)) payload = liftResponse(reply, payload)
        this.#settle()
      }
    }
    return this.#send.call(reply, payload)
  }

  /** Holds the reply until its batches are stored, then adds the tokens. */
  release (payload: unknown, done: (error?: Error) => void): void {
    if (this.#parts.length > 0) {
      // An async handler that does not return its reply sends again during any wait. The first send has won.
      if (this.reply.sent) return

      const departure = this.#settle()
      const busy = this.#parts.find(part => part.pending !== undefined)
      if (busy !== undefined) {
        busy.pending!.then(() => this.release(payload, done)).catch(done)
        return
      }
      const streams = typeof payload === 'object' && payload !== null && !Buffer.isBuffer(payload)
      for (const part of this.#parts) part.stamp(departure, streams)
    }
    this.#stage = 'released'
    done()
  }

  /** Call after a batch was read or changed. */
  changed (): void {
    const { headersSent } = this.reply.raw
    if (this.#stage === 'handling' && !headersSent) return

    const departure = this.#settle()
    if (this.#stage === 'released' && !headersSent) {
      for (const part of this.#parts) part.stamp(departure, false)
    }
  }

  /** A reply written straight to the socket never calls `send`. */
  closed (): void {
    if (this.#stage === 'handling') this.changed()
  }

  #settle (): Departure {
    const targets = findTargets(this.reply)
    const departure = { targets, redirects: targets.length > 0, spends: spends(this.reply) }
    // The smallest go first, so that a long form cannot crowd a short message out of a cookie.
    if (this.#sessions.inCookie) this.#parts.sort((a, b) => a.batch.weight - b.batch.weight)
    for (const part of this.#parts) part.settle(departure)
    this.#trimCookie()
    return departure
  }

  /** Also for a request without messages: the app may add to a cookie that older batches have filled. */
  #trimCookie (): void {
    const session = this.#sessions.outgoingCookie(this.reply.request)
    if (session !== undefined) this.#inSession.trim(session, key => this.inUse(key))
  }
}

function spends ({ request, statusCode }: FastifyReply): boolean {
  const { method, headers } = request
  const purpose = headers['sec-purpose'] ?? headers.purpose
  return statusCode < 500 && method !== 'HEAD' && !(purpose !== undefined && /prefetch/i.test(String(purpose)))
}

function isResponse (payload: unknown): payload is Response {
  return typeof payload === 'object' && Object.prototype.toString.call(payload) === '[object Response]'
}
