import fastifyFormbody from '@fastify/formbody'
import fastifyMultipart from '@fastify/multipart'
import { TypeBoxValidatorCompiler } from '@fastify/type-provider-typebox'
import Ajv from 'ajv'
import addFormats from 'ajv-formats'
import { validatorCompiler as zodCompiler } from 'fastify-type-provider-zod'
import qs from 'qs'
import { build } from './app.js'
import { multipart, urlEncoded } from './bodies.js'
import { Browser } from './browser.js'

function standardCompiler({ schema }) {
  return body => {
    const { value, issues } = schema['~standard'].validate(body)
    return issues ? { error: issues } : { value }
  }
}

/** An Ajv of the app's own, set up as Fastify's manual shows. */
function coercingCompiler() {
  const ajv = addFormats(new Ajv({ coerceTypes: 'array', useDefaults: true, strict: false }))
  return ({ schema }) => ajv.compile(schema)
}

export const COMPILERS = {
  ajv: () => undefined,
  ownAjv: coercingCompiler,
  typeBox: () => TypeBoxValidatorCompiler,
  zod: () => zodCompiler,
  standard: () => standardCompiler
}

export const object = (properties, more) => ({ type: 'object', properties, ...more })
export const listOf = (items, more) => ({ type: 'array', items, ...more })

/**
 * An app with `htmlForms`, whose route POST /save has `body` as its schema. `submit` takes a query
 * string or pairs, and gives `{ body }` as the handler got it or else the `{ errors }` that came back.
 */
export async function startForm(t, body, settings = {}) {
  const { compiler = 'ajv', parser = 'flat', options, route, server, setUp, handler } = settings
  const isMultipart = parser === 'keyValues' || parser === 'parts'
  let received
  const { app, problems } = await build(t, {
    server,
    options: { htmlForms: true, timeZone: 'Europe/Paris', maxBatchBytes: 200_000, ...options },
    async after(app) {
      await app.register(fastifyFormbody, parser === 'qs' ? { parser: text => qs.parse(text) } : {})
      if (isMultipart) {
        await app.register(fastifyMultipart, { attachFieldsToBody: parser === 'parts' || parser })
      }
      await setUp?.(app)
      const routeOptions = {
        schema: body === undefined ? undefined : { body },
        validatorCompiler: COMPILERS[compiler](),
        config: { deferForm: '/form' },
        ...route
      }
      await app.register(async scope => {
        scope.post('/save', routeOptions, (request, reply) => {
          received = { body: request.body }
          return handler?.(request, reply) ?? 'saved'
        })
      })
    }
  })

  async function send(request) {
    received = undefined
    const browser = new Browser(app)
    const headers = { ...request.headers, accept: 'text/html' }
    const answer = await browser.go('/save', undefined, { method: 'POST', ...request, headers })
    if (answer.status !== 303) return { status: answer.status, ...received }
    const page = await browser.go(answer.location)
    return { status: 303, form: JSON.parse(page.body).form }
  }

  async function submitForForm(fields) {
    const pairs = typeof fields === 'string' ? Array.from(new URLSearchParams(fields)) : fields
    return send(isMultipart ? await multipart(pairs) : urlEncoded(pairs))
  }

  async function submit(fields) {
    const { status, body, form } = await submitForForm(fields)
    if (status === 200) return { body }
    if (form === undefined) return { status }
    const texts = Object.entries(form.errors).map(([field, list]) => [field, list.join(' AND ')])
    return { errors: Object.fromEntries(texts) }
  }

  return { app, problems, send, submit, submitForForm }
}

/** Each row has what is `sent`, and the `body`, the `errors` or the `invalid` fields to expect. */
export async function checkRows(t, { submit }, rows, label = '') {
  for (const { sent, invalid, ...expected } of rows) {
    const result = await submit(sent)
    const message = `${label} ${String(sent).slice(0, 100)}`.trim()
    if (invalid === undefined) t.strictSame(result, expected, message)
    else t.strictSame(Object.keys(result.errors ?? result).sort(), invalid.toSorted(), message)
  }
}
