// Reads the controls of every-control.ejs out of its HTML, and sends them as a browser does.
// The browser tests check that Chromium and Firefox send the same.
import { multipart, urlEncoded } from './bodies.js'
import { MULTIPART } from './every-control.js'

const ENTITIES = { '&amp;': '&', '&lt;': '<', '&gt;': '>', '&#34;': '"', '&#39;': "'" }

// A browser empties an input whose value does not have the input's format.
const DAY = String.raw`\d{4,}-\d\d-\d\d`
const TIME = String.raw`\d\d:\d\d(:\d\d(\.\d{1,3})?)?`
const FORMATS = {
  number: /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i,
  date: new RegExp(`^${DAY}$`),
  time: new RegExp(`^${TIME}$`),
  'datetime-local': new RegExp(`^${DAY}T${TIME}$`)
}

const TAG = /<input([^>]*)>|<textarea([^>]*)>\n?([^<]*)|<select([^>]*)>([\s\S]*?)<\/select>/g

const unescape = text => text.replace(/&[#\w]+;/g, entity => ENTITIES[entity])

function attributesIn(text) {
  const pairs = Array.from(text.matchAll(/([\w-]+)(?:="([^"]*)")?/g))
  return Object.fromEntries(pairs.map(([, name, value = '']) => [name, unescape(value)]))
}

/** Each control is `{ type, id, name, value, isSent }`. An `<option>` is a control of its own. */
export function controlsIn(html) {
  const matches = Array.from(html.replace(/\r\n?/g, '\n').matchAll(TAG))
  return matches.flatMap(([, input, textarea, text, select, options]) => {
    if (input !== undefined) return toInput(attributesIn(input))
    if (select !== undefined) return toOptions(attributesIn(select), options)
    const { id, name } = attributesIn(textarea)
    return { type: 'textarea', id, name, value: unescape(text), isSent: true }
  })
}

function toInput({ type, id, name, value, checked, disabled }) {
  if (type === 'checkbox' || type === 'radio') {
    return { type, id, name, value: value ?? 'on', isSent: checked !== undefined }
  }
  const line = (value ?? '').replaceAll('\n', '')
  const isValid = FORMATS[type]?.test(line) ?? true
  return { type, id, name, value: isValid ? line : '', isSent: disabled === undefined }
}

function toOptions({ id, name, multiple }, html) {
  const type = multiple === undefined ? 'option' : 'multiple-option'
  const options = Array.from(html.matchAll(/<option([^>]*)>/g), ([, text]) => {
    const { value, selected } = attributesIn(text)
    return { type, id, name, value, isSent: selected !== undefined }
  })
  if (type === 'option' && !options.some(option => option.isSent)) options[0].isSent = true
  return options
}

/** The `payload` and `headers` that send the controls. A file control's value is a file's name. */
export async function toBody(controls, enctype) {
  const pairs = controls
    .filter(control => control.isSent)
    .map(({ type, name, value }) => {
      const isFile = type === 'file' && enctype === MULTIPART
      return isFile ? [name, new Blob([value]), value] : [name, value.replaceAll('\n', '\r\n')]
    })
  return enctype === MULTIPART ? multipart(pairs) : urlEncoded(pairs)
}
