// The values that came back, as a tree. A parser may have nested `rows[3][qty]` or left it as one
// name, and the tree is the same either way.
import { isRecord } from '../../../base/helpers.js'
import { isRowIndex, toSteps } from '../paths.js'

export class SentNode {
  readonly children = new Map<string, SentNode>()
  /** What was sent under exactly this path. There are several if `tags` and `tags[]` were sent. */
  readonly #scalars: unknown[] = []

  static of(values: Record<string, unknown>): SentNode {
    const root = new SentNode()
    root.#add(values)
    return root
  }

  /** The node at a path, if anything was sent there or inside it. */
  find(steps: string[]): SentNode | undefined {
    let node: SentNode | undefined = this
    for (const step of steps) node = node?.child(step)
    return node
  }

  child(step: string): SentNode | undefined {
    // A parser makes no list of a name that was sent once, so a lone value is also the first item.
    return step === '0' && this.#isLoneValue() ? this : this.children.get(step)
  }

  /** Makes the node at a path, with the nodes on the way to it. */
  open(steps: string[]): SentNode {
    let node: SentNode = this
    for (const step of steps) {
      const child = node.children.get(step) ?? new SentNode()
      node.children.set(step, child)
      node = child
    }
    return node
  }

  /**
   * The keys of the rows that were sent, in the order in which a handler gets the rows: numbers,
   * which may have gaps, and then keys such as `new_1` that a script gave to the rows it added.
   */
  rowKeys(): string[] {
    if (this.#isLoneValue()) return ['0']
    const otherKeys = Array.from(this.children.keys()).filter(key => !isRowIndex(key))
    return [...this.#rowIndexes(), ...otherKeys]
  }

  /** Whether the path is only known, and has no value of its own or inside it. */
  isEmpty(): boolean {
    return this.#scalars.length === 0 && this.children.size === 0
  }

  /** A scalar, a list, or for an object just the `id` that stands for it. */
  value(): unknown {
    const items = this.#rowIndexes().flatMap(index => this.children.get(index)?.value())
    if (items.length > 0 || this.#scalars.length > 1) return [...this.#scalars, ...items]
    return this.#scalars[0] ?? this.idNode()?.value() ?? null
  }

  idNode(): SentNode | undefined {
    return this.children.get('id') ?? this.children.get('_id')
  }

  #rowIndexes(): string[] {
    const indexes = Array.from(this.children.keys()).filter(isRowIndex)
    return indexes.sort((a, b) => Number(a) - Number(b))
  }

  #isLoneValue(): boolean {
    return this.#scalars.length === 1 && this.children.size === 0
  }

  #add(value: unknown): void {
    if (Array.isArray(value)) {
      for (const [index, item] of value.entries()) this.open([String(index)]).#add(item)
    } else if (isRecord(value)) {
      for (const [name, inner] of Object.entries(value)) {
        // A form that was never stored as JSON still has `undefined` for a field that is left out.
        if (inner !== undefined) this.open(toSteps(name)).#add(inner)
      }
    } else if (value !== null && value !== undefined) {
      this.#scalars.push(value)
    }
  }
}
