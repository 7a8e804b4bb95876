export function isRecord (value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

export function isText (value: unknown): value is string {
  return typeof value === 'string' && value !== ''
}

/** Reads what a dependency keeps under a symbol of its own. `undefined` if it has none by that description. */
export function privateMember (object: object, description: string): unknown {
  const symbol = Object.getOwnPropertySymbols(object).find(each => each.description === description)
  return symbol && Reflect.get(object, symbol)
}
