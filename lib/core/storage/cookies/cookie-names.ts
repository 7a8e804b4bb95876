// Names the batch cookies. Requests that run at once cannot see each other's cookies, so sharing
// names is the only way to bound what they leave in the browser together.
import { NamePool } from '../../http/name-pool.js'
import { BATCH_COOKIE_PREFIX, type BatchCookie } from './batch-cookie.js'

/** A name for cookies that take at most one of `parts` equal parts of the total. */
interface PartName {
  name: string
  parts: number
}

export interface NameRequest {
  token: string
  /** The cookie's size as a fraction of what all batch cookies may take. */
  share: number
  /** The request is a script's, of which a page can make hundreds at once. */
  isInBurst: boolean
  /** The browser's other batch cookies. */
  others: BatchCookie[]
}

export class CookieNames {
  /** For scripts: eight names for an eighth of the total, four for a quarter, and so on. */
  readonly #forScripts = new NamePool([8, 4, 2, 1].flatMap(namesOfParts))
  /** A visitor opens only a few pages at once, so those share names only for long batches. */
  readonly #forLongBatches = new NamePool(['long1', 'long2'].map(end => BATCH_COOKIE_PREFIX + end))

  /** A free name comes first. Of the names that are taken, it is the one with the oldest batch. */
  pick({ token, share, isInBurst, others }: NameRequest): string {
    const expiryUnder = (name: string): number | undefined =>
      others.find(cookie => cookie.name === name)?.expires

    if (isInBurst) {
      const picked = this.#forScripts.pick(({ name, parts }) => {
        if (share > 1 / parts) return Infinity
        // Of the free names, those for the smallest cookies cost least.
        return expiryUnder(name) ?? -parts
      })
      return picked.name
    }
    if (share > 1 / 2) return this.#forLongBatches.pick(name => expiryUnder(name) ?? 0)
    return BATCH_COOKIE_PREFIX + token
  }
}

function namesOfParts(parts: number): PartName[] {
  return Array.from({ length: parts }, (_, index) => ({
    name: `${BATCH_COOKIE_PREFIX}${index + 1}of${parts}`,
    parts
  }))
}
