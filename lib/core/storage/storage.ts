// What the three storages have in common: the session object, records in a store, and cookies.
import type { MaybeLater } from '../../base/later.js'
import type { Cuttable } from '../batch/fit.js'
import type { Values } from '../batch/values.js'
import type { RequestContext } from '../session/context.js'
import type { Owner, Ownership } from './ownership.js'

/** Where one batch is kept. */
export interface Place<Kind extends Owner = Owner> {
  context: RequestContext
  /** A token finds nothing for another owner. */
  owner: Kind
  token: string
  /** The entry point's prefix followed by the token. */
  key: string
}

export interface StoredValues {
  values: Values
  /** Milliseconds since the epoch. */
  expires: number
  /**
   * The revision that was loaded, in a storage that counts them. It is carried here because the app
   * may wipe the session during the request.
   */
  rev?: number
  /** Set on a record of stored format 1, which stays under its old key. */
  inFormat1?: boolean
  /** The id of the record that was loaded, which is a hash that need not be worked out twice. */
  foundAt?: { ownerId: string; id: string }
}

export interface StorageSettings {
  maxBatches: number
  cuttables: readonly Cuttable[]
}

/** Where batches live between requests. A storage logs its own failures. */
export interface Storage<Kind extends Owner = Owner> {
  readonly ownership: Ownership<Kind>
  /**
   * The session and a store are written at `send`, since the session plugin saves before our
   * `onSend` hook. Cookies are written with the other headers, and so never delay the reply.
   */
  readonly writesTo: 'session' | 'store' | 'headers'
  load(place: Place<Kind>): MaybeLater<StoredValues | undefined>
  /** Answers `true` if the batch is stored. */
  save(
    place: Place<Kind>,
    batch: StoredValues,
    settings: StorageSettings
  ): MaybeLater<boolean | undefined>
  /** `batch` is what was last loaded or saved. */
  remove(place: Place<Kind>, batch: StoredValues): MaybeLater<void>
}
