// Checked under exactOptionalPropertyTypes and noUncheckedIndexedAccess.
import Fastify from 'fastify'
import {
  fastifyDeferred,
  type FormField,
  type FormRow,
  type FormView,
  type FormViewOptions
} from 'fastify-deferred'
import { expectType } from './expect.js'

interface Book {
  title: string
  published?: Date
  tags: Set<string>
  authors: Array<{ name: string; books: Book[] }> | null
}

declare const books: Map<string, Book>
declare const untyped: any
declare const maybeName: string | undefined
declare function render(form: FormView): string
declare function input(field: FormField): string

const app = Fastify()
app.register(fastifyDeferred, { htmlForms: true, timeZone: 'Europe/Paris' })
app.register(fastifyDeferred, { timeZone: request => request.headers.from })
// @ts-expect-error not a zone's name
app.register(fastifyDeferred, { timeZone: 2 })

app.get('/', (_request, reply) => {
  const form = reply.deferredForm({ name: maybeName, defaults: books.get('1') })
  expectType<string>()(form.fields.title.value)
  expectType<string>()(form.fields.published.date)
  expectType<boolean>()(form.fields.tags.has('crime'))
  expectType<boolean>()(form.field('signed').checked)
  // @ts-expect-error the record has no such field, so the compiler does not know of it
  input(form.fields.titel)

  for (const row of form.fields.authors.rows) {
    expectType<string>()(row.fields.name.name)
    expectType<number>()(row.index)
    const inner: FormRow[] = row.fields.books.rows
    inner.map(input)
  }
  input(form.fields.authors)

  const options: FormViewOptions = { name: 'book', defaults: null }
  const typedOptions: FormViewOptions<Book> = { defaults: books.get('1') }
  const byName: Record<string, FormField> = form.fields
  reply.deferForm({}, { name: maybeName, values: byName })
  // @ts-expect-error not an object
  reply.deferredForm({ defaults: 'Dune' })

  return [
    render(form),
    render(reply.deferredForm()),
    render(reply.deferredForm(options)),
    render(reply.deferredForm(typedOptions)),
    render(reply.deferredForm({ defaults: undefined })),
    render(reply.deferredForm({ defaults: untyped })),
    render(reply.deferredForm({ defaults: Math.random() > 0.5 ? books.get('1') : {} })),
    reply.deferredForm({ defaults: untyped }).fields.anything?.value
  ]
})
