// The dearest forms that we can make. Each is built to a number of bytes, so that two sizes show how the cost grows.
import assert from 'node:assert/strict'
import fastifyCookie from '@fastify/cookie'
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

/** Milliseconds of CPU in `deferForm`, the median of a few runs. Parsing and validating are the app's, and are not counted. */
export async function formRows(sizes: number[], progress: () => void): Promise<string[][]> {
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
    const row = [name]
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
      row.push(times.sort((a, b) => a - b)[RUNS >> 1]!.toFixed(0))
    }
    rows.push(row)
    progress()
  }
  await app.close()
  return rows
}
