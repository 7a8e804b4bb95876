// Plain English for the errors of Ajv and TypeBox, which are written for programmers.

type Params = Record<string, unknown>

export const NOT_VALID = 'Enter a valid value'
export const FORM_NOT_VALID = 'Check the form and send it again'
export const FILL_IN = 'Fill in this field'

const CHOOSE = 'Choose one of the options'

const BY_TYPE = new Map([
  ['number', 'Enter a number, such as 12 or 1.5'],
  ['integer', 'Enter a whole number'],
  ['bigint', 'Enter a whole number'],
  ['boolean', 'Choose yes or no'],
  ['date', 'Enter a valid date']
])

const BY_FORMAT = new Map([
  ['email', 'Enter an email address, such as name@example.com'],
  ['uri', 'Enter a web address, such as https://example.com'],
  ['url', 'Enter a web address, such as https://example.com'],
  ['date', 'Enter a valid date'],
  ['time', 'Enter a valid time'],
  ['iso-time', 'Enter a valid time'],
  ['date-time', 'Enter a valid date and time'],
  ['iso-date-time', 'Enter a valid date and time']
])

const WRONG_FORMAT = 'Enter this in the format that is asked for'

const BY_KEYWORD = new Map(
  Object.entries<(params: Params) => string>({
    required: () => FILL_IN,
    dependencies: () => FILL_IN,
    dependentRequired: () => FILL_IN,
    type: ({ type }) => BY_TYPE.get(firstType(type)) ?? NOT_VALID,
    enum: () => CHOOSE,
    const: ({ allowedValue }) => (isTicked(allowedValue) ? 'Tick this box' : NOT_VALID),
    format: ({ format }) => BY_FORMAT.get(String(format)) ?? WRONG_FORMAT,
    pattern: () => WRONG_FORMAT,
    minLength: ({ limit }) => `Enter at least ${counted(limit, 'character')}`,
    maxLength: ({ limit }) => `Enter at most ${counted(limit, 'character')}`,
    minimum: ({ limit }) => `Enter ${limit} or more`,
    maximum: ({ limit }) => `Enter ${limit} or less`,
    exclusiveMinimum: ({ limit }) => `Enter more than ${limit}`,
    exclusiveMaximum: ({ limit }) => `Enter less than ${limit}`,
    multipleOf: ({ multipleOf }) => `Enter a multiple of ${multipleOf}`,
    formatMinimum: ({ limit }) => `Enter ${limit} or later`,
    formatMaximum: ({ limit }) => `Enter ${limit} or earlier`,
    formatExclusiveMinimum: ({ limit }) => `Enter something later than ${limit}`,
    formatExclusiveMaximum: ({ limit }) => `Enter something earlier than ${limit}`,
    minItems: ({ limit }) => `Choose or add at least ${limit}`,
    maxItems: ({ limit }) => `Choose or add at most ${limit}`,
    minProperties: ({ limit }) => `Fill in at least ${counted(limit, 'field')}`,
    maxProperties: ({ limit }) => `Fill in at most ${counted(limit, 'field')}`,
    uniqueItems: () => 'Give each item only once',
    additionalProperties: () => 'This field is not expected',
    // These three are the reader's own.
    sentTwice: () => 'Give only one value',
    conflictingNames: () => NOT_VALID,
    skippedTime: () => 'Enter another time: the clocks skip this one on that day'
  })
)

/** Keywords that are about how a schema is put together, which means nothing to a visitor. */
const STRUCTURAL_KEYWORDS = [
  ...['anyOf', 'oneOf', 'not', 'if', 'discriminator', 'false schema', 'boolean', 'contains'],
  ...['items', 'additionalItems', 'unevaluatedItems', 'unevaluatedProperties', 'propertyNames']
]

/** `undefined` for a keyword of the app's own, which brings its own text. */
export function plainText(keyword: string, params: Params): string | undefined {
  if (STRUCTURAL_KEYWORDS.includes(keyword)) return NOT_VALID
  return BY_KEYWORD.get(keyword)?.(params)
}

/** Ajv lists several types in an array, or with commas. */
function firstType(types: unknown): string {
  return String(
    String(types)
      .split(',')
      .find(type => type !== 'null')
  )
}

function isTicked(value: unknown): boolean {
  return value === true || value === 'on'
}

function counted(count: unknown, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`
}
