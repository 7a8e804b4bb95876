import { InvalidValue } from '../../base/errors.js'
import { isRecord } from '../../base/helpers.js'

/**
 * Like `JSON.stringify`, except that it refuses what JSON would silently empty, such as a Map.
 * `label` is the name that the error gives the value.
 */
export function toJson(label: string, value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value)

  let loss: string | undefined
  function checkPart(this: Record<string, unknown>, name: string, part: unknown): unknown {
    loss ??= describeLoss(part, this[name])
    return loss === undefined ? part : undefined
  }

  let json: string | undefined
  try {
    json = JSON.stringify(value, checkPart)
  } catch (cause) {
    const fault = 'has a cycle, is nested too deeply, or threw when read'
    throw new InvalidValue(label, fault, { cause })
  }
  if (loss !== undefined) throw new InvalidValue(label, `is or holds ${loss}`)
  if (json === undefined) throw new InvalidValue(label, 'is undefined')
  return json
}

/** Names what JSON would lose of a value, if anything. `part` is `original` after its `toJSON`. */
function describeLoss(part: unknown, original: unknown): string | undefined {
  const type = typeof part
  if (['function', 'symbol', 'bigint'].includes(type)) return `a ${type}`
  if (type === 'number' && !Number.isFinite(part)) return String(part)
  if (part === null && original instanceof Date) return 'an invalid Date'
  if (isRecord(part) && hidesItsContent(part)) return `an instance of ${part.constructor.name}`
  return undefined
}

/** Built-in classes and private fields keep their content where JSON cannot see it. */
function hidesItsContent(object: object): boolean {
  if ([Error, Map, Set].some(kind => object instanceof kind)) return true
  const isInstance = object instanceof Object && Object.getPrototypeOf(object) !== Object.prototype
  return isInstance && Object.keys(object).length === 0
}
