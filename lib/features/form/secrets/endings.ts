// Finds which entry of a list a word ends in, at a cost that does not grow with the list.

// No entry of a list is shorter.
const INDEXED_CHARACTERS = 2

export class Endings {
  readonly #entries: ReadonlySet<string>
  /** For an entry's last two characters, the lengths of all such entries, the longest first. */
  readonly #lengths = new Map<string, number[]>()

  constructor(entries: Iterable<string>) {
    this.#entries = new Set(entries)
    const longestFirst = Array.from(this.#entries).sort((a, b) => b.length - a.length)
    for (const entry of longestFirst) {
      const lastCharacters = entry.slice(-INDEXED_CHARACTERS)
      const lengths = this.#lengths.get(lastCharacters) ?? []
      if (!lengths.includes(entry.length)) lengths.push(entry.length)
      this.#lengths.set(lastCharacters, lengths)
    }
  }

  /** Whether `word` is an entry, or ends in one. */
  matches(word: string): boolean {
    return this.removeFrom(word) !== undefined
  }

  /** `word` without the longest entry that it ends in, or `undefined` if it ends in none. */
  removeFrom(word: string): string | undefined {
    for (const length of this.#lengths.get(word.slice(-INDEXED_CHARACTERS)) ?? []) {
      if (length > word.length) continue
      if (this.#entries.has(word.slice(-length))) return word.slice(0, -length)
    }
    return undefined
  }
}
