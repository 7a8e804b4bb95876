import type { MaybePromise } from '../../base/helpers.js'
import type { Cuttable } from '../batch/fit.js'
import type { Values } from '../batch/values.js'
import type { RequestContext } from '../session/context.js'
import type { Session } from '../session/plugin.js'

/** Where one batch is kept. */
export interface Place<InSession = Session | undefined> {
  context: RequestContext
  /** A token finds nothing in another session. `undefined` for batch cookies, which belong to the browser. */
  session: InSession
  /** The entry point's prefix plus the token. */
  key: string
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
  cuttables: readonly Cuttable[]
}

/** Where batches live between requests. A storage logs its own failures. */
export interface Storage {
  load(place: Place): MaybePromise<StoredValues | undefined>
  /** Answers whether the batch is stored. */
  save(place: Place, batch: StoredValues, settings: StorageSettings): MaybePromise<boolean>
  /** `batch` is what was last loaded or saved. */
  remove(place: Place, batch: StoredValues): MaybePromise<void>
}
