// Follows `$ref` within a route's schema, and into the schemas that `app.addSchema` shares.
import { isRecord } from '../../../../base/helpers.js'

export type JsonSchema = Record<string, unknown>

// Ids are relative URLs. Resolving them all against one made-up address makes them comparable.
const ROOT_ADDRESS = 'schema://route/'

export class References {
  readonly #byAddress = new Map<string, object>()
  /** For each part of a schema, the address that its references are relative to. */
  readonly #bases = new WeakMap<object, string>()

  constructor(root: object, shared: object) {
    this.#byAddress.set(ROOT_ADDRESS, root)
    this.#index(root, ROOT_ADDRESS)
    this.#index(shared, ROOT_ADDRESS)
  }

  /** What a schema's `$ref` points to, if it has one and the target is known. */
  targetOf(schema: JsonSchema): unknown {
    if (typeof schema.$ref !== 'string') return undefined
    const address = resolve(schema.$ref, this.#bases.get(schema))
    const named = this.#byAddress.get(address)
    if (named !== undefined) return named

    const [document = '', pointer = ''] = address.split('#')
    let target: unknown = this.#byAddress.get(document)
    for (const step of pointer.split('/').slice(1)) {
      target = Object(target)[unescapeStep(step)]
    }
    return target
  }

  #index(part: unknown, parentBase: string): void {
    if (typeof part !== 'object' || part === null || this.#bases.has(part)) return

    let base = parentBase
    if (isRecord(part) && typeof part.$id === 'string') {
      base = resolve(part.$id, parentBase)
      this.#byAddress.set(base, part)
    }
    if (isRecord(part) && typeof part.$anchor === 'string') {
      this.#byAddress.set(resolve(`#${part.$anchor}`, base), part)
    }
    this.#bases.set(part, base)
    for (const inner of Object.values(part)) this.#index(inner, base)
  }
}

/** `book`, `book#` and `book#/` are one address. */
function resolve(reference: string, base: string | undefined): string {
  // Nothing but a fragment can be resolved against a base such as `urn:shop:book`.
  const url = URL.parse(reference, base) ?? URL.parse(reference, ROOT_ADDRESS)
  return String(url).replace(/#\/?$/, '')
}

function unescapeStep(step: string): string {
  return decodeURIComponent(step).replaceAll('~1', '/').replaceAll('~0', '~')
}
