// Gives the schema of any validator as JSON Schema, which is all that the reader knows.
import { isRecord } from '../../../../base/helpers.js'
import type { JsonSchema } from './refs.js'
import { PROBE, type AddProbe, type Probe } from './shape.js'
import { describeValibot, type ValibotSchema } from './valibot.js'
import { zodOptions } from './zod.js'

export interface Description {
  /** `written` if the app's schema is JSON Schema itself, as with Ajv and TypeBox. */
  origin: 'written' | 'converted' | 'unavailable'
  schema: JsonSchema
  probes: Probe[]
  /** Why a conversion has failed. */
  failure?: unknown
}

/** What a schema has under `~standard`. */
interface StandardProps {
  vendor: string
  jsonSchema?: { input(options: object): JsonSchema }
}

export function describeSchema(schema: unknown): Description {
  const standard: StandardProps | undefined = Object(schema)['~standard']
  if (standard === undefined && isJsonSchema(schema)) {
    return { origin: 'written', schema, probes: [] }
  }

  const probes: Probe[] = []
  const addProbe: AddProbe = probe => {
    probes.push(probe)
    return { [PROBE]: probes.length - 1 }
  }
  try {
    const converted = standard && toJsonSchema(schema, standard, addProbe)
    return { origin: converted ? 'converted' : 'unavailable', schema: converted ?? {}, probes }
  } catch (failure) {
    return { origin: 'unavailable', schema: {}, probes, failure }
  }
}

/** A schema of Yup or Joi has a `type` too, but is an instance of a class. */
function isJsonSchema(schema: unknown): schema is JsonSchema {
  return isRecord(schema) && typeof schema.validate !== 'function'
}

function toJsonSchema(
  schema: unknown,
  { vendor, jsonSchema }: StandardProps,
  addProbe: AddProbe
): JsonSchema | undefined {
  const target = 'draft-2020-12'
  if (vendor === 'zod') return jsonSchema?.input({ target, libraryOptions: zodOptions(addProbe) })
  if (vendor !== 'valibot') return jsonSchema?.input({ target })
  if (jsonSchema === undefined) return describeValibot(schema as ValibotSchema, addProbe)

  // `toStandardJsonSchema` hides the schema that it wraps, and drops dates. The last schema that it
  // offers for overriding is the outermost.
  let outermost = schema as ValibotSchema
  function overrideSchema({ valibotSchema }: { valibotSchema: ValibotSchema }): void {
    outermost = valibotSchema
  }
  jsonSchema.input({ target, libraryOptions: { errorMode: 'ignore', overrideSchema } })
  return describeValibot(outermost, addProbe)
}
