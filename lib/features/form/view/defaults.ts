// Finds a field's default in the record that the app gave, which may be an instance of a model.
import { isRowIndex } from '../paths.js'
import type { TimeZone } from '../time-zone.js'
import type { SentNode } from './sent-node.js'
import { itemsOf, textOf } from './value-text.js'

export class Defaults {
  readonly #record: unknown
  readonly #zone: TimeZone
  // These two keep the work linear when a template reads every row of a long list.
  readonly #itemsBySet = new Map<Set<unknown>, unknown[]>()
  readonly #rowsById = new Map<unknown, Map<string | undefined, unknown>>()

  constructor(record: unknown, zone: TimeZone) {
    this.#record = record
    this.#zone = zone
  }

  /**
   * `name` is the path as the template wrote it, which a record may have as one key. `sent` is what
   * came back, by which the rows are matched.
   */
  at(steps: string[], name: string, sent: SentNode | undefined): unknown {
    const underWholeName = this.#member(this.#record, name)
    if (underWholeName !== undefined || steps.length === 0) return underWholeName

    let value = this.#record
    let node = sent
    for (const step of steps) {
      node = node?.child(step)
      value = isRowIndex(step) ? this.#row(value, step, node) : this.#member(value, step)
    }
    return value
  }

  /** The values at a path in every row, whatever the indexes in the path are. */
  inAnyRow(steps: string[]): unknown[] {
    let values = [this.#record]
    for (const step of steps) {
      values = values.flatMap(value => {
        const items = isRowIndex(step) ? itemsOf(value) : undefined
        return items ?? [this.#member(value, step)]
      })
    }
    return values
  }

  /** The visitor may have removed or moved rows. So a row that was sent with an id goes by that. */
  #row(list: unknown, index: string, sentRow: SentNode | undefined): unknown {
    const sentId = sentRow?.idNode()
    const items = sentId && itemsOf(list)
    if (sentId === undefined || items === undefined) return this.#member(list, index)

    let rowsById = this.#rowsById.get(list)
    if (rowsById === undefined) {
      rowsById = new Map(items.map(row => [textOf(row, this.#zone), row]))
      rowsById.delete('')
      this.#rowsById.set(list, rowsById)
    }
    return rowsById.get(String(sentId.value()))
  }

  /** A model may have its fields as getters, so inherited members count. Methods do not. */
  #member(parent: unknown, name: string): unknown {
    if (typeof parent === 'string') return name === '0' ? parent : undefined
    if (typeof parent !== 'object' || parent === null) return undefined
    if (parent instanceof Map) return parent.get(name)
    if (parent instanceof Set) return this.#itemsOfSet(parent)[Number(name)]
    if (name === '__proto__' && !Object.hasOwn(parent, name)) return undefined

    const member: unknown = Reflect.get(parent, name)
    return typeof member === 'function' ? undefined : member
  }

  #itemsOfSet(set: Set<unknown>): unknown[] {
    const items = this.#itemsBySet.get(set) ?? Array.from(set)
    this.#itemsBySet.set(set, items)
    return items
  }
}

/** The names of a record's own fields, for a template that loops over `fields`. */
export function namesIn(record: unknown): string[] {
  if (record instanceof Map) return Array.from(record.keys(), String)
  return typeof record === 'object' && record !== null ? Object.keys(record) : []
}
