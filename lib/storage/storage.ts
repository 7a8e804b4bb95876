import type { Session } from '../sessions.js'
import type { Shrink, Values } from '../values.js'

export interface LiveBatch {
  values: Values
  /** Milliseconds since the epoch. */
  expires: number
  /** The revision that was loaded, in a storage that counts them. It outlasts a session that is wiped during the request. */
  rev?: number
}

/** How a batch competes for room in a session object. */
export interface Room {
  maxBatches: number
  shrink?: Shrink
  /** Whether this request holds the batch under that key. */
  inUse (key: string): boolean
}

/** Where batches live between requests. `key` is the prefix plus the token. Methods log their failures and never throw. */
export interface Storage {
  load (session: Session, key: string): LiveBatch | undefined | Promise<LiveBatch | undefined>
  /** Answers whether the batch is stored. */
  save (session: Session, key: string, batch: LiveBatch, room: Room): boolean | Promise<boolean>
  spend (session: Session, key: string): void | Promise<void>
}
