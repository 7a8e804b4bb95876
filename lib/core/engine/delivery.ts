import { allOf, andThen, type MaybePromise } from '../../base/helpers.js'
import { Batch } from '../batch/batch.js'
import type { Cuttable } from '../batch/fit.js'
import { plan, type Plan } from '../batch/plan.js'
import { NO_VALUES, sameValues, type Values } from '../batch/values.js'
import { headersHaveLeft } from '../http/head.js'
import type { RequestContext } from '../session/context.js'
import type { Session } from '../session/plugin.js'
import { CookieStorage } from '../storage/cookie.js'
import type { InUse } from '../storage/session-fitter.js'
import type { Place, Storage, StoredValues } from '../storage/storage.js'
import {
  recipientsOfLeftovers,
  recipientsOfUnseen,
  redirectDestination,
  type Destination
} from '../transport/destination.js'
import { showsPage, type Outcome } from '../transport/redirects.js'
import type { Received, TokenCookies } from '../transport/tickets.js'
import { withToken } from '../transport/query.js'
import type { Settings } from './settings.js'

/** A batch in its storage. */
interface Copy extends Place {
  token: string
  stored: StoredValues
}

const NOWHERE: Destination = { targets: [], recipients: [] }

/** One batch in one request: `load` takes it from the storage, `settle` puts back what is left, and `writeToken` sends its token on. */
export class Delivery implements InUse {
  readonly settings: Settings
  readonly batch: Batch
  readonly tickets: TokenCookies | undefined
  /** Batch cookies belong to no session, and are written with the reply's head. */
  readonly inCookies: boolean
  /** Set if the app asked for this batch by its token, rather than the request bringing it. */
  readonly askedFor: string | undefined
  /** The app has the token and may use it in any way, so new values are stored without a redirect. */
  storesWithoutRedirect = false
  /** The flash entry points' queue, which keeps in the session the new values that no token carries. */
  notes:
    | (InUse & { readonly wasRead: boolean; settle(outcome: Outcome, uncarried: Values): void })
    | undefined
  /** The storage call that the reply has to wait for. */
  pending: Promise<void> | undefined
  /** The storage failed to keep the batch, or had no room for it. */
  isLost = false
  sentToken = false

  readonly #context: RequestContext
  readonly #storage: Storage
  #received: readonly Received[] = []
  /** The keys of the values that were merely waiting for a later page. */
  #waitingKeys: string[] = []
  /** The batch as it was loaded. */
  #loaded: Copy | undefined
  /** Other batches that arrived with it. Their values are now in this one, so they go when it is first written. */
  #merged: Copy[] = []
  /** What the storage was last seen or told to hold. */
  #current: Copy | undefined
  /** The values of the last plan, even if they could not be stored. */
  #plannedValues = NO_VALUES
  /** Calls of a storage that writes to the reply's head. They run each time that the head is written. */
  readonly #headCalls: Array<() => MaybePromise<void>> = []
  #expires = 0
  #hasUncarried = false
  #destination = NOWHERE

  constructor(
    context: RequestContext,
    settings: Settings,
    storage: Storage,
    tickets?: TokenCookies,
    askedFor?: string
  ) {
    this.settings = settings
    this.batch = new Batch(settings, context)
    this.tickets = tickets
    this.askedFor = askedFor
    this.#context = context
    this.#storage = storage
    this.inCookies = storage instanceof CookieStorage
  }

  get key(): string | undefined {
    return this.#current?.key
  }

  get cuttables(): readonly Cuttable[] {
    return this.settings.cuttables
  }

  onCutFromSession(isGone: boolean): void {
    this.isLost ||= isGone
  }

  /** Fills the batch from the tokens that are live. Several come when a page's scripts made several calls. */
  load(received: readonly Received[]): void {
    this.#received = received
    this.#call(() => {
      const context = this.#context
      const session = this.#session()
      if (!this.inCookies && !session?.id) return
      const copies = received.map(({ token }) => {
        const key = this.settings.keyPrefix + token
        return andThen(
          this.#storage.load({ context, session, key }),
          stored => stored && { context, session, key, token, stored }
        )
      })
      return andThen(allOf(copies), all => this.#arrive(all))
    })
  }

  /** What was waiting for a later page belongs to the user who has now left. Call before any use of the batch. */
  checkSession(): void {
    if (this.#waitingKeys.length > 0 && this.#context.sessionEnded) {
      this.batch.forget(this.#waitingKeys.splice(0))
    }
  }

  /** Brings the storage in line with the reply. Writes nothing if it already is, so it can run again after any change. */
  settle(outcome: Outcome, isHeadReady: boolean): void {
    const { token } = this.batch
    if (token === undefined) return this.notes?.settle(outcome, NO_VALUES)

    this.checkSession()
    const session = this.#session()
    const { next, renews, stranded } = this.#plan(outcome, session)
    this.#hasUncarried = stranded.size > 0
    if (isHeadReady || !this.inCookies) this.#store(token, session, next, renews)
    this.notes?.settle(outcome, stranded)
  }

  /** Call after `settle`. A write that is still under way is taken on trust: that happens only where the reply cannot wait. */
  writeToken(outcome: Outcome, streams: boolean): void {
    const { batch, settings, tickets } = this
    const context = this.#context
    const { targets, recipients } = this.#destination
    const isStored = this.#current !== undefined && !this.isLost
    this.sentToken = isStored && targets.length + recipients.length > 0

    // A token that came by cookie stays there if its batch is still stored, goes nowhere else, and has not been shown.
    const staysInCookie = isStored && !this.sentToken && !(batch.wasRead && this.#spends(outcome))
    if (!context.client.isProbe) {
      tickets?.withdraw(
        context,
        this.#received
          .map(({ token }) => token)
          .filter(token => !staysInCookie || token !== batch.token)
      )
    }
    if (this.sentToken) {
      for (const recipient of recipients) tickets!.add(context, batch.token!, recipient)
      for (const target of targets) {
        // The next entry point adds its token to this URL.
        target.url = withToken(target.url, context.client, settings.paramName, batch.token!)
        context.head.setHeader(target.header, target.format?.(target.url) ?? target.url)
      }
    }

    // A stream may read once it is too late for headers.
    const isPersonal =
      this.sentToken ||
      batch.wasRead ||
      batch.linked ||
      this.storesWithoutRedirect ||
      this.notes?.wasRead ||
      (streams && !batch.isEmpty)
    if (isPersonal && settings.noStore) context.head.setHeader('cache-control', 'no-store')
    if (this.#hasUncarried) {
      context.reply.log.debug(
        `Deferred values were set, but no redirect or link carries their ${settings.paramName} token`
      )
    }
  }

  writeBatchCookies(): void {
    // A lost batch stays lost. Dropping its token frees room, in which it might fit again, and the head would be written for ever.
    const wasLost = this.isLost
    for (const call of this.#headCalls) this.#call(call)
    this.isLost ||= wasLost
  }

  #session(open = false): Session | undefined {
    return this.inCookies ? undefined : this.#context.session(open)
  }

  #arrive(all: Array<Copy | undefined>): void {
    const copies = all.filter(copy => copy !== undefined)
    const last = copies.at(-1)
    if (last === undefined) return
    const values =
      copies.length === 1
        ? last.stored.values
        : new Map(copies.flatMap(({ stored }) => Array.from(stored.values)))
    this.batch.arrive(values, last.token)
    this.#loaded = this.#current = last
    this.#plannedValues = values
    this.#expires = Math.max(...copies.map(({ stored }) => stored.expires))
    // A prefetch only looks, so the batches stay apart.
    if (copies.length > 1 && !this.#context.client.isProbe) this.#merged = copies.slice(0, -1)

    if (!this.#received.some(({ waited }) => waited)) return
    const waitedByKey = new Map(
      all.flatMap((copy, index) =>
        Array.from(copy?.stored.values ?? [], ([key]) => [key, this.#received[index]!.waited])
      )
    )
    this.#waitingKeys = Array.from(values.keys()).filter(key => waitedByKey.get(key))
  }

  /** A download cannot show what was waiting for a page, even if a hook has read it. */
  #spends(outcome: Outcome): boolean {
    const { client, reply } = this.#context
    return (
      outcome.spends &&
      !(this.#waitingKeys.length > 0 && client.navigates && !outcome.redirects && !showsPage(reply))
    )
  }

  /** Asks `plan` what is left, and notes where the token then goes. */
  #plan(outcome: Outcome, session: Session | undefined): Plan {
    const context = this.#context
    const travels = this.askedFor === undefined
    const { targets, recipients } = travels
      ? redirectDestination(context, outcome, this.settings)
      : NOWHERE
    const later = travels ? recipientsOfUnseen(context, outcome, this.settings) : undefined

    const result = plan(this.batch.activity(), {
      spends: this.#spends(outcome),
      redirects: outcome.redirects,
      carried: targets.length + recipients.length > 0 || this.storesWithoutRedirect,
      mayWait: later !== undefined,
      ownerChanged: session?.id !== this.#loaded?.session?.id
    })

    const hasLeftovers = travels && this.#loaded !== undefined && result.next.size > 0
    const onward = hasLeftovers
      ? recipientsOfLeftovers(context, outcome, this.settings, {
          wasRead: this.batch.wasRead,
          waited: this.#waitingKeys.length > 0
        })
      : []
    this.#destination = {
      targets,
      recipients: [...recipients, ...(result.waits ? later!() : []), ...onward]
    }
    return result
  }

  #store(token: string, session: Session | undefined, values: Values, renews: boolean): void {
    const copy = this.#current
    const moved = copy !== undefined && !this.isLost && copy.session?.id !== session?.id
    if (!moved && this.#merged.length === 0 && sameValues(values, this.#plannedValues)) return

    this.#plannedValues = values
    if (!this.inCookies) this.#context.markWritten()
    this.#current = undefined
    this.isLost = false
    for (const other of this.#merged.splice(0)) this.#remove(other)
    if (moved) this.#remove(copy)

    if (values.size > 0) {
      if (renews) this.#expires = Math.max(this.#expires, Date.now() + this.settings.ttl)
      const isSameSession = session !== undefined && session.id === this.#loaded?.session?.id
      const loaded = this.#loaded?.stored
      const stored = {
        values,
        expires: this.#expires,
        rev: loaded?.rev,
        inFormat1: isSameSession && loaded?.inFormat1
      }
      this.#save(token, isSameSession ? session : this.#session(true), stored)
    } else if (copy !== undefined && (this.inCookies || session !== undefined)) {
      // After a move too: regenerate() can be told to copy keys into the new session.
      this.#remove({ ...copy, session })
    }
  }

  #save(token: string, session: Session | undefined, stored: StoredValues): void {
    if (!this.inCookies && session === undefined) return
    const copy = (this.#current = {
      context: this.#context,
      session,
      key: this.settings.keyPrefix + token,
      token,
      stored
    })
    this.#write(() => {
      // Set ahead of the call and of its promise, since either may fail.
      this.isLost = true
      const saved = this.#storage.save(copy, stored, this.settings)
      this.isLost = saved === false
      return andThen(saved, isSaved => {
        this.isLost = !isSaved
      })
    })
  }

  #remove(copy: Copy): void {
    this.#write(() => this.#storage.remove(copy, copy.stored))
  }

  #write(call: () => MaybePromise<void>): void {
    if (!this.inCookies || headersHaveLeft(this.#context.reply)) this.#call(call)
    else this.#headCalls.push(call)
  }

  /** Keeps storage calls in order, and stays synchronous when the storage is. */
  #call(call: () => MaybePromise<void>): void {
    const result = andThen(this.pending, () => this.#context.safely(call))
    if (!(result instanceof Promise)) return
    const pending: Promise<void> = result.then(() => {
      if (this.pending === pending) this.pending = undefined
    })
    this.pending = pending
  }
}
