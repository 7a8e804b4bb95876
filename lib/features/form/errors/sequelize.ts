// Reads the errors of Sequelize, from its validators and from a unique constraint.
import { isRecord } from '../../../base/helpers.js'
import { isFaultList, type Fault, type FieldError } from './field-error.js'

export function sequelizeFaultsIn({ errors }: Fault): Fault[] | undefined {
  // A unique constraint has no faults if the database did not name its columns.
  if (!isFaultList(errors) || errors.length === 0) return undefined
  return errors.every(isSequelizeFault) ? errors : undefined
}

export function isSequelizeFault(fault: Fault): boolean {
  return 'validatorKey' in fault && 'origin' in fault
}

export function readSequelizeFault(fault: Fault): FieldError {
  return {
    field: fieldOf(fault),
    text: String(fault.message),
    rule: { code: fault.validatorKey, details: { args: fault.validatorArgs } },
    input: fault.value
  }
}

/**
 * A fault's `path` is one of three things: an attribute, the column of one (`first_name` for
 * `firstName`), or the name of a validator of the whole model, which is no field of the form.
 */
function fieldOf({ path, instance }: Fault): string {
  if (typeof path !== 'string') return ''
  const attributes = isRecord(instance) ? attributesOf(instance) : undefined
  if (attributes === undefined || Object.hasOwn(attributes, path)) return path

  const column = Object.entries(attributes).find(([, { field }]) => field === path)
  return column?.[0] ?? ''
}

function attributesOf(instance: object): Record<string, { field?: string }> | undefined {
  const model: { name: string; getAttributes?(): Record<string, { field?: string }> } =
    instance.constructor
  return model.getAttributes?.()
}
