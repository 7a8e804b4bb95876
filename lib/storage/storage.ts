import type { MaybePromise } from '../base/maybe-promise.js'
import type { Shrink, Values } from '../batch/values.js'
import type { RequestContext } from '../session/context.js'

/** Whom a batch belongs to: a session, or for batch cookies the browser. A token finds nothing under another owner. */
export interface Owner {
  readonly id: string
}

export interface StoredValues {
  values: Values
  /** Milliseconds since the epoch. */
  expires: number
  /** The revision that was loaded, in a storage that counts them. It outlasts a session that is wiped during the request. */
  rev?: number
  /** Set on a record of stored format 1, which stays under its old key. */
  inFormat1?: boolean
}

export interface StorageSettings {
  maxBatches: number
  shrink?: Shrink
}

/** Where batches live between requests. `key` is the prefix plus the token. A storage logs its own failures. */
export interface Storage<Kind extends Owner = Owner> {
  /** The request's owner as it is now. */
  currentOwner (context: RequestContext): Kind | undefined
  /** An owner to save under, made if need be. */
  openOwner (context: RequestContext): Kind | undefined
  load (owner: Kind, key: string): MaybePromise<StoredValues | undefined>
  /** Answers whether the batch is stored. */
  save (owner: Kind, key: string, batch: StoredValues, settings: StorageSettings): MaybePromise<boolean>
  /** `batch` is what was last loaded or saved. */
  remove (owner: Kind, key: string, batch: StoredValues): MaybePromise<void>
}
