import type { FastifyRequest } from 'fastify'
import { optional, type Rules } from '../../base/options.js'
import type { FormError } from './errors/read.js'
import { fieldNamesRule } from './secrets/names.js'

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
}

export const formRules: Rules<FormOptions> = {
  formOmit: fieldNamesRule,
  formKeep: fieldNamesRule,
  formMessage: optional('a function', value => typeof value === 'function')
}
