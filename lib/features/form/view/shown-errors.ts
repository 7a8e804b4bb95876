// The errors that a page shows: those that were stored, and the notices of what was not kept.
import { groupPairs } from '../../../base/helpers.js'
import type { FormError } from '../errors/field-error.js'
import { type StoredForm } from '../form.js'
import { toDotted, withParents } from '../paths.js'
import type { Contents } from './contents.js'
import { noticeForUnnamed, noticesOf, type Notice } from './notices.js'

export interface ShownError {
  /** A dotted path; `''` for the form as a whole. */
  path: string
  text: string
}

export interface Wording {
  /** Gives the app's text for a notice. */
  reword(notice: FormError): string
  isSecret(path: string): boolean
}

export class ShownErrors {
  /** In the order of the form. */
  readonly all: ShownError[]
  readonly #textsByPath: Map<string, string[]>
  readonly #contents: Contents
  readonly #wording: Wording

  constructor(stored: StoredForm['errors'], contents: Contents, wording: Wording) {
    this.#contents = contents
    this.#wording = wording

    const fields = Object.entries(stored).map(([path, texts]) => ({ path: toDotted(path), texts }))
    const placed = fields.flatMap(({ path, texts }, place) =>
      texts.map(text => ({ path, text, place }))
    )
    const invalidPaths = new Set(placed.flatMap(({ path }) => withParents(path)))
    for (const notice of noticesOf(contents, invalidPaths)) {
      // A notice goes between the fields that are ahead of it and the rest.
      const place = (notice.at ?? fields.length) - 0.5
      placed.push({ path: notice.field, text: this.#textOf(notice), place })
    }
    this.all = placed.sort((a, b) => a.place - b.place)

    // A list or an object also has the errors of what is inside it.
    this.#textsByPath = groupPairs(
      this.all.flatMap(({ path, text }) => withParents(path).map(each => [each, text] as const))
    )
  }

  /** Each text comes once, even if several items of a list have it. */
  at(dotted: string): string[] {
    const texts = new Set(this.#textsByPath.get(dotted))
    const notice = this.#noticeIfUnnamed(dotted)
    if (notice !== undefined) texts.add(this.#textOf(notice))
    return Array.from(texts)
  }

  /** A field whose path did not fit in the form is found only when a template asks for it. */
  #noticeIfUnnamed(dotted: string): Notice | undefined {
    const { leftOut } = this.#contents
    if (!leftOut.hasUnnamed || dotted === '') return undefined

    const isNamed = withParents(dotted).some(path => leftOut.notes.has(path))
    if (isNamed || !this.#contents.of(dotted).withheld) return undefined
    return noticeForUnnamed(dotted, this.#contents, this.#wording.isSecret)
  }

  #textOf({ field, text, code, params }: Notice): string {
    return this.#wording.reword({ field, text, code, params })
  }
}
