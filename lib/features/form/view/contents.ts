// Decides what each field of a form holds: its default, what the visitor sent, or nothing.
import { isText } from '../../../base/helpers.js'
import { matchesPrint } from '../fingerprint.js'
import { type Note, type StoredForm } from '../form.js'
import { isRowIndex, toDotted, toSteps, withParents, withoutRowIndexes } from '../paths.js'
import type { TimeZone } from '../time-zone.js'
import { Defaults, namesIn } from './defaults.js'
import { LeftOut } from './left-out.js'
import { SentNode } from './sent-node.js'
import { itemsOf, textsOf } from './value-text.js'

export interface Content {
  /** `nowhere` is for a field that was not sent, or that was left out and may not be filled in. */
  from: 'default' | 'visitor' | 'nowhere'
  value: unknown
  /** The field was left out of the stored form: as a secret, as a file or for its size. */
  withheld: boolean
}

const NOT_SENT: Content = { from: 'nowhere', value: undefined, withheld: false }

export class Contents {
  readonly leftOut: LeftOut
  readonly #defaults: Defaults
  readonly #zone: TimeZone
  /** `undefined` until the form comes back. */
  readonly #sent: SentNode | undefined
  readonly #defaultTextByPath = new Map<string, boolean>()

  /** `form` is the one that came back, if any did. */
  constructor(form: StoredForm | undefined, record: unknown, zone: TimeZone) {
    this.leftOut = new LeftOut(form)
    this.#defaults = new Defaults(record, zone)
    this.#zone = zone
    this.#sent = form && SentNode.of(form.values)

    // A row is still there if all of its fields were left out, unless the whole list was.
    for (const path of this.leftOut.notes.keys()) {
      const parents = withParents(path).slice(0, -1)
      const isInLeftOutList = parents.some(parent => this.leftOut.includes(parent))
      if (!isInLeftOutList) this.#sent?.open(toSteps(path))
    }
  }

  /**
   * `name` is the path as the template wrote it. After a return, the value is:
   *
   * - what was sent, if that came back
   * - `null` if the path came back without a value, as a row whose fields were all left out
   * - `''` for a secret that was sent empty
   * - the default for a field that was left out, where it may take one
   * - `undefined` otherwise, as for a cleared box
   */
  of(name: string): Content {
    const steps = toSteps(name)
    if (this.#sent === undefined) {
      return { from: 'default', value: this.#defaultOf(name), withheld: false }
    }

    const dotted = steps.join('.')
    const note = this.leftOut.notes.get(dotted)
    const node = this.#sent.find(steps)
    if (node !== undefined && !node.isEmpty()) {
      // A name may have both a file and a text, as from a hidden field.
      return { from: 'visitor', value: node.value(), withheld: note?.why === 'file' }
    }

    const leftOutPath = this.#outermostLeftOut(dotted, this.#sent)
    if (leftOutPath === undefined) {
      return node === undefined ? NOT_SENT : { from: 'visitor', value: null, withheld: false }
    }
    if (leftOutPath === dotted && note?.why === 'empty') {
      return { from: 'visitor', value: '', withheld: false }
    }
    if (this.#mayTakeDefault(leftOutPath, this.#sent)) {
      return { from: 'default', value: this.#defaultOf(name), withheld: true }
    }
    return { from: 'nowhere', value: undefined, withheld: true }
  }

  /** The default, also after a return. */
  initialOf(name: string): Content {
    // A withheld field of a row must not get another row's secret in this way either.
    // That holds for a secret that was sent empty too, although such a field is not withheld.
    const content = this.of(name)
    const dotted = toDotted(name)
    const isEmptySecret = this.leftOut.notes.get(dotted)?.why === 'empty'
    if (isEmptySecret && withoutRowIndexes(dotted) !== dotted) return content
    if (content.withheld && content.from === 'nowhere') return content
    return { from: 'default', value: this.#defaultOf(name), withheld: false }
  }

  /** The last step of the path of each row of a list. */
  rowKeysOf(name: string): string[] {
    const { from, value } = this.of(name)
    if (from !== 'default') return this.#sent?.find(toSteps(name))?.rowKeys() ?? []
    return Array.from(itemsOf(value) ?? [], (_row, index) => String(index))
  }

  /** The names of the fields that are known to be inside an object. */
  namesIn(name: string): string[] {
    const sentNames = this.#sent?.find(toSteps(name))?.children.keys() ?? []
    return [...namesIn(this.#defaultOf(name)), ...sentNames]
  }

  /** Whether the visitor sent the field's default, so that leaving the field out lost nothing. */
  wasUnchanged({ path, print }: Note): boolean {
    return matchesPrint(print, textsOf(this.#defaultOf(path), this.#zone))
  }

  /** Whether the page had something in the field before it was sent, in this row or another. */
  hasDefaultText(dotted: string): boolean {
    const hasText = (value: unknown): boolean => textsOf(value, this.#zone).some(isText)
    if (hasText(this.#defaultOf(dotted))) return true

    // Every row of a list gives the same answer, so the stored rows are searched only once.
    const path = withoutRowIndexes(dotted)
    const found =
      this.#defaultTextByPath.get(path) ?? this.#defaults.inAnyRow(toSteps(dotted)).some(hasText)
    this.#defaultTextByPath.set(path, found)
    return found
  }

  #defaultOf(name: string): unknown {
    return this.#defaults.at(toSteps(name), name, this.#sent)
  }

  /** The path of the field, or of the list or object around it, if that was left out. */
  #outermostLeftOut(dotted: string, sent: SentNode): string | undefined {
    return withParents(dotted).find(path => {
      const cameBack = sent.find(toSteps(path))?.isEmpty() === false
      return !cameBack && this.leftOut.includes(path)
    })
  }

  /**
   * The visitor may have removed or moved rows, and then the stored row at a field's position is
   * another row. Its value, which may be a secret, would be saved to the wrong row. Not even a
   * row's id brings its secret back, since a script that copies a row copies its hidden id too.
   */
  #mayTakeDefault(leftOutPath: string, sent: SentNode): boolean {
    const steps = toSteps(leftOutPath)
    const rowStep = steps.findIndex((step, depth) => depth > 0 && isRowIndex(step))
    if (rowStep === -1) return true

    // If nothing at all is known of the rows that were sent, the stored list takes their place.
    if (sent.find(steps.slice(0, rowStep)) === undefined) return true

    // A long text is no secret, and its fingerprint shows whether it is the stored row's own.
    const note = this.leftOut.notes.get(leftOutPath)
    return note?.why === 'size' && this.wasUnchanged(note)
  }
}
