import type { Cuttable } from '../../batch/fit.js'

/** A session key that an entry point keeps besides its batches. */
export interface SessionMember {
  readonly key: string
  /** What to store in place of `stored`, within `maxBytes` of JSON. `undefined` removes the key. */
  shrink(stored: unknown, maxBytes: number): unknown
}

/** A batch or a session member that the request in hand has read or written. */
export interface InUse {
  /** Its key in the session, if it has one. */
  readonly key: string | undefined
  readonly cuttables: readonly Cuttable[]
  /** Called after it was made smaller to fit the session's cookie, or was removed altogether. */
  onCutFromSession(isRemoved: boolean): void
}
