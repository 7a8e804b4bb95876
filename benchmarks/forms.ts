// The dearest forms that we can make. Each is built to a number of bytes, so that two sizes show
// how the cost grows.
import assert from 'node:assert/strict'
import fastifyCookie from '@fastify/cookie'
import fastifyFormbody from '@fastify/formbody'
import Fastify from 'fastify'
import fastifyDeferred, { type FormErrors } from 'fastify-deferred'
import { z } from 'zod'

type Body = Record<string, unknown>

interface WorstForm {
  name: string
  body(bytes: number): Body
  errors?(body: Body): FormErrors | undefined
}

const RUNS = 5

/** As many fields as fit in `bytes`, going by the size of a late one. */
function fields(bytes: number, make: (n: number) => [string, unknown]): Body {
  return Object.fromEntries(
    Array.from({ length: bytes / (Buffer.byteLength(JSON.stringify(make(99_999))) - 1) }, (_, n) =>
      make(n)
    )
  )
}

const letters = (n: number): string =>
  Array.from(String(n), digit => 'abcdefghij'[Number(digit)]).join('')
const passwords = (value: (n: number) => string): Body =>
  Object.fromEntries(Array.from({ length: 99 }, (_, n) => [`password${n}`, value(n)]))
const eachField =
  (text: (value: unknown) => string) =>
  (body: Body): FormErrors =>
    Object.fromEntries(Object.entries(body).map(([name, value]) => [name, text(value)]))

const FORMS: WorstForm[] = [
  {
    name: 'Long names made of the words that the secret filter strips',
    body: bytes => fields(bytes, n => [`${letters(n)}Pw${'Confirm'.repeat(34)}`, 'x'])
  },
  {
    name: 'Short names in mixed case, each with an error',
    body: bytes => fields(bytes, n => [`A${letters(n)}Id`, 1]),
    errors: eachField(() => 'No')
  },
  {
    name: 'Names of accents',
    body: bytes => fields(bytes, n => [`${letters(n)}${'\u0301\u0316'.repeat(120)}`, 1])
  },
  {
    name: 'Rows of nested fields',
    body: bytes => ({
      rows: Array.from({ length: bytes / 40 }, () => ({ a: { b: { c: { d: [1, { e: 1 }] } } } }))
    })
  },
  {
    name: 'A long list of secrets under a long name',
    body: bytes => ({
      ['a.'.repeat(127)]: {
        [`${'a.'.repeat(120)}password`]: Array(Math.min(bytes / 5, 30_000)).fill([0]),
        rest: 'r'.repeat(bytes / 2)
      }
    })
  },
  {
    name: 'A Zod error for each item of a list, beside 99 short passwords',
    body: bytes => ({
      ...passwords(n => n.toString(36)),
      items: Array(Math.floor(bytes / 2) - 1000).fill(0)
    }),
    errors: body => z.object({ items: z.array(z.string()) }).safeParse(body).error
  },
  {
    name: 'Errors that quote text which nearly matches 99 passwords',
    body: bytes => ({
      ...passwords(n => ` ${'a'.repeat(20)}A"${n}`),
      ...fields(bytes - 5000, n => [letters(n), 'a'.repeat(180)])
    }),
    errors: eachField(value => `Received ${String(value)}`)
  },
  {
    name: 'Unknown fields, all named in one Zod error',
    body: bytes => fields(bytes, n => [letters(n), 1]),
    errors: body => z.strictObject({}).safeParse(body).error
  }
]

/**
 * A URL-encoded form for a route with `htmlForms`, which repeats `pair` until it is large enough.
 */
interface WorstHtmlForm {
  name: string
  schema: object
  pair(n: number): string
  /** 303 if the form is invalid. */
  status: 200 | 303
}

const object = (properties: object, more?: object): object => ({
  type: 'object',
  properties,
  ...more
})
const listOf = (items: object): object => object({ a: { type: 'array', items } })
const short = (n: number): string => n.toString(36)
const row = object(
  {
    q: { type: 'integer' },
    box: { type: 'boolean' },
    tags: { type: 'array' },
    note: { type: 'string' }
  },
  { required: ['q'] }
)
const kinds = Array.from({ length: 10 }, (_, n) =>
  object({ k: { const: n }, [`of${n}`]: { type: 'string' } }, { required: ['k'] })
)

const HTML_FORMS: WorstHtmlForm[] = [
  {
    name: 'Unknown fields',
    schema: object({}),
    pair: n => `k${short(n)}=1`,
    status: 200
  },
  {
    name: 'Names that are 32 levels deep',
    schema: object({}),
    pair: n => `k${short(n)}${'[a]'.repeat(31)}=1`,
    status: 200
  },
  {
    name: 'Objects with a large number as a key',
    schema: object({}, { additionalProperties: { type: 'object' } }),
    pair: n => `k${short(n)}[1000]=1`,
    status: 200
  },
  {
    name: 'Rows with huge indexes in no order',
    schema: listOf(row),
    pair: n => `a[${(n * 2_654_435_761) % 2 ** 32}][q]=1`,
    status: 200
  },
  {
    name: 'Rows of a union of ten objects',
    schema: listOf({ oneOf: kinds }),
    pair: n => `a[${n}][k]=9`,
    status: 200
  },
  {
    name: 'A list of numbers that may be null',
    schema: listOf({ anyOf: [{ type: 'number' }, { type: 'null' }] }),
    pair: () => 'a=1',
    status: 200
  },
  {
    name: 'A list of local times, each on another day',
    schema: listOf({ type: 'string', format: 'date-time' }),
    pair: n => `a=${new Date(n * 86_400_000).toISOString().slice(0, 10)}T12:00`,
    status: 200
  },
  {
    name: 'A list in which every item is invalid',
    schema: listOf({ type: 'integer' }),
    pair: () => 'a=x',
    status: 303
  },
  {
    name: 'Rows that refer to a shared schema, each of them invalid',
    schema: { ...listOf({ $ref: '#/$defs/row' }), $defs: { row } },
    pair: n => `a[${n}][box]=1`,
    status: 303
  }
]

const median = (times: number[]): string => times.sort((a, b) => a - b)[RUNS >> 1]!.toFixed(0)

/** One row for each form, with the median of its milliseconds of CPU at each size. */
export async function formRows(sizes: number[], progress: () => void): Promise<string[][]> {
  return [...(await deferFormRows(sizes, progress)), ...(await htmlFormRows(sizes, progress))]
}

/** Counts all from the parsed body to the reply, the validation included. */
async function htmlFormRows(sizes: number[], progress: () => void): Promise<string[][]> {
  const app = Fastify()
  const options = { secret: 'k'.repeat(32), htmlForms: true, timeZone: 'Europe/Paris' }
  await app.register(fastifyCookie).register(fastifyFormbody).register(fastifyDeferred, options)

  let before = process.cpuUsage()
  const preValidation = async (): Promise<void> => {
    before = process.cpuUsage()
  }
  for (const [index, { schema }] of HTML_FORMS.entries()) {
    const route = { schema: { body: schema }, config: { deferForm: '/form' }, preValidation }
    app.post(`/${index}`, route, () => 'saved')
  }

  const headers = { 'content-type': 'application/x-www-form-urlencoded' }
  const rows: string[][] = []
  for (const [index, { name, pair, status }] of HTML_FORMS.entries()) {
    const cells = [`\`htmlForms\`: ${name}`]
    for (const bytes of sizes) {
      let payload = pair(0)
      for (let n = 1; payload.length + 200 < bytes; n++) payload += `&${pair(n)}`

      const times: number[] = []
      for (let run = 0; run < RUNS; run++) {
        const response = await app.inject({ method: 'POST', url: `/${index}`, headers, payload })
        const { user, system } = process.cpuUsage(before)
        assert.equal(response.statusCode, status)
        times.push((user + system) / 1000)
      }
      cells.push(median(times))
    }
    rows.push(cells)
    progress()
  }
  await app.close()
  return rows
}

/** Counts only `deferForm`. Parsing and validating are the app's. */
async function deferFormRows(sizes: number[], progress: () => void): Promise<string[][]> {
  const app = Fastify()
  await app.register(fastifyCookie).register(fastifyDeferred, { secret: 'k'.repeat(32) })
  app.post<{ Params: { form: string }; Body: Body }>('/:form', (request, reply) => {
    const errors = FORMS[Number(request.params.form)]!.errors?.(request.body)
    const before = process.cpuUsage()
    const { form } = reply.deferForm(errors).allDeferred()
    const { user, system } = process.cpuUsage(before)
    assert.ok(form)
    return { ms: (user + system) / 1000 }
  })

  const rows: string[][] = []
  for (const [index, { name, body }] of FORMS.entries()) {
    const cells = [name]
    for (const bytes of sizes) {
      const times: number[] = []
      for (let run = 0; run < RUNS; run++) {
        const response = await app.inject({
          method: 'POST',
          url: `/${index}`,
          payload: body(bytes)
        })
        assert.equal(response.statusCode, 200)
        times.push(response.json().ms)
      }
      cells.push(median(times))
    }
    rows.push(cells)
    progress()
  }
  await app.close()
  return rows
}
