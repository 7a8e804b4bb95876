// What Zod's own conversion to JSON Schema leaves out, and a form needs.
import type { JsonSchema } from './refs.js'
import type { AddProbe } from './shape.js'

/** The part of Zod's interface for library authors that we use. */
interface ZodSchema {
  _zod: { def: ZodDefinition }
  safeParse(value: unknown): { success: boolean }
}

interface ZodDefinition {
  type: string
  format?: string
  pattern?: RegExp
  local?: boolean
  values?: unknown[]
  checks?: ZodSchema[]
  in?: ZodSchema
  out?: ZodSchema
}

/** The `libraryOptions` for `~standard.jsonSchema.input`. */
export function zodOptions(addProbe: AddProbe): object {
  return {
    unrepresentable: 'any',
    override({ zodSchema, jsonSchema }: { zodSchema: ZodSchema; jsonSchema: JsonSchema }) {
      Object.assign(jsonSchema, additionsFor(zodSchema, addProbe))
    }
  }
}

function additionsFor(schema: ZodSchema, addProbe: AddProbe): JsonSchema | undefined {
  const { def } = schema._zod
  if (def.type === 'date' || def.type === 'bigint') return { type: def.type }
  if (def.type === 'string') return clockFormatOf(def, addProbe)
  if (def.type === 'pipe') return ownReadingOf(schema, addProbe)

  const isBigintLiteral = def.values?.every(value => typeof value === 'bigint')
  return isBigintLiteral ? { type: 'bigint', const: undefined, enum: undefined } : undefined
}

/** Zod names no format for a time, and its options decide how many digits a time must have. */
function clockFormatOf(string: ZodDefinition, addProbe: AddProbe): JsonSchema | undefined {
  // `z.iso.time()` has the format itself, and `z.string().time()` has it as a check.
  const checks = (string.checks ?? []).map(check => check._zod.def)
  const clock = [string, ...checks].find(({ format }) => format === 'time' || format === 'datetime')
  const pattern = clock?.pattern
  if (clock === undefined || pattern === undefined) return undefined

  const dateTime = clock.local ? 'iso-date-time' : 'date-time'
  const format = clock.format === 'time' ? 'iso-time' : dateTime
  return { format, ...addProbe(text => pattern.test(String(text))) }
}

/** `z.preprocess` and `z.stringbool` may be there to read a form's text in the app's own way. */
function ownReadingOf(pipe: ZodSchema, addProbe: AddProbe): JsonSchema | undefined {
  const { in: from, out: to } = pipe._zod.def
  const probe = (value: unknown): boolean => {
    try {
      return pipe.safeParse(value).success
    } catch {
      // The schema is asynchronous, or the app's function cannot handle a value of this type.
      return false
    }
  }

  if (from?._zod.def.type === 'transform') return addProbe(probe)
  const isStringBool = from?._zod.def.type === 'string' && to?._zod.def.type === 'boolean'
  return isStringBool ? { type: 'boolean', ...addProbe(probe) } : undefined
}
