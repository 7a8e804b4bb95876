// Reads what a stored form says about the fields that were left out of it.
import { DIGEST_LENGTH, NOTES, WITHHELD, digestOf, type Note, type StoredForm } from '../form.js'
import { toDotted } from '../paths.js'

export class LeftOut {
  /** A note for each field whose path is known, by its dotted path. */
  readonly notes = new Map<string, Note>()
  /** Whether there are more such fields, for whose paths the form had no room. */
  readonly hasUnnamed: boolean
  /** The form was sent back before its end had arrived, so those fields may not exist at all. */
  readonly isPartlyUnread: boolean

  readonly #digests = new Set<string>()
  readonly #mayBeAnyField: boolean

  constructor(form: StoredForm | undefined) {
    const withheld = form?.[WITHHELD]
    const storedNotes = form?.[NOTES]
    const notes = Array.isArray(storedNotes) ? storedNotes : []
    for (const note of notes) {
      if (note.why !== 'unread') this.#add(note)
    }
    this.isPartlyUnread = notes.some(note => note.why === 'unread')

    // A field has no note if the room ran out, or if an earlier release stored the form.
    for (const path of form?.omitted ?? []) this.#add({ path, why: 'size' })
    for (const path of Array.isArray(withheld) ? withheld : []) this.#add({ path, why: 'secret' })

    if (typeof withheld === 'string') {
      for (let start = 0; start < withheld.length; start += DIGEST_LENGTH) {
        this.#digests.add(withheld.slice(start, start + DIGEST_LENGTH))
      }
    }
    this.#mayBeAnyField = withheld === true
    this.hasUnnamed = this.#mayBeAnyField || this.#digests.size > this.notes.size
  }

  /** Whether a field that did not come back was left out, rather than not sent. */
  includes(dotted: string): boolean {
    if (this.#mayBeAnyField || this.notes.has(dotted)) return true
    return this.#digests.size > 0 && this.#digests.has(digestOf(dotted))
  }

  #add(note: Note): void {
    const path = toDotted(note.path)
    if (!this.notes.has(path)) this.notes.set(path, { ...note, path })
  }
}
