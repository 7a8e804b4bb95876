import type { FastifyRequest } from 'fastify'
import { optional, type Rules } from '../../base/options.js'
import type { FormError } from './errors/field-error.js'
import { fieldNamesRule } from './secrets/names.js'
import { timeZoneRule, type TimeZoneOption } from './time-zone.js'

/** The plugin's options for forms. */
export interface FormOptions {
  /**
   * More field names that `deferForm` never stores, matched as words in any letter case.
   * @default []
   */
  formOmit?: readonly string[]
  /**
   * Field names that look like those of secrets and are not, such as `'pincode'` for a postcode.
   * @default []
   */
  formKeep?: readonly string[]
  /** Gives the text to show for a validator's error, or `undefined` to keep it. */
  formMessage?: (error: FormError, request: FastifyRequest) => string | undefined
  /**
   * Makes each route with `config.deferForm` read a browser's form by its schema before it is
   * validated: an empty input is a missing field, a checkbox is a boolean, and so on.
   * @default false
   */
  htmlForms?: boolean
  /**
   * The time zone of inputs for dates and times: a name such as `'Europe/Paris'`, or a function of
   * the request that returns one.
   * @default the process's zone
   */
  timeZone?: TimeZoneOption
}

export const formRules: Rules<FormOptions> = {
  formOmit: fieldNamesRule,
  formKeep: fieldNamesRule,
  formMessage: optional('a function', value => typeof value === 'function'),
  htmlForms: {
    fallback: false,
    expected: 'true or false',
    accepts: value => typeof value === 'boolean'
  },
  timeZone: timeZoneRule
}
