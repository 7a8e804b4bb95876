import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { GENRES, bookSchema, line, wholeNumber, type Fields } from '../input.js'
import type { Books, Draft } from '../models/books.js'
import { PermissionDenied, assertAllRoles, assertAnyRole } from '../roles.js'
import { requireSignIn, seeOther } from './navigation.js'

interface OneBook {
  Params: { id: string }
  Body: Draft
}

const BOOK = '/books/:id(^\\d{1,9}$)'

const adminsOnly = {
  onRequest: async (request: FastifyRequest) => assertAllRoles(request.user, 'admin')
}

const succeed = (reply: FastifyReply, text: string): FastifyReply =>
  seeOther(reply.deferMessage('success', text), '/books')
const fail = (reply: FastifyReply, text: string): FastifyReply =>
  seeOther(reply.deferMessage('error', text), '/books')
const gone = (reply: FastifyReply): FastifyReply =>
  fail(reply, 'That book has already been deleted.')

export async function bookRoutes(app: FastifyInstance, { books }: { books: Books }): Promise<void> {
  app.addHook('onRequest', requireSignIn)
  app.addHook('onRequest', async request => assertAnyRole(request.user, 'user', 'admin'))

  app.get('/', (_request, reply) => seeOther(reply, '/books'))

  app.get<{ Querystring: Fields }>('/books', (request, reply) => {
    const filter = {
      title: line(request.query?.title),
      minutes: wholeNumber(request.query?.minutes)
    }
    return reply.page('books', { title: 'Books', books: books.list(filter), filter })
  })

  app.get('/books/new', adminsOnly, (_request, reply) => {
    return reply.page('book-form', {
      title: 'Add a book',
      action: '/books',
      GENRES,
      form: reply.deferredForm()
    })
  })

  // An invalid form goes back by itself, so these handlers see only valid books. Under helmet no Referer names its page, so they do.
  app.post<{ Body: Draft }>(
    '/books',
    { ...adminsOnly, schema: { body: bookSchema }, config: { deferForm: '/books/new' } },
    ({ body }, reply) => {
      books.create(body)
      return succeed(reply, `Added “${body.title}”.`)
    }
  )

  app.post<OneBook>(
    BOOK,
    { ...adminsOnly, schema: { body: bookSchema }, config: { deferForm: '/books/:id/edit' } },
    ({ params, body }, reply) => {
      return books.update(Number(params.id), body)
        ? succeed(reply, `Saved “${body.title}”.`)
        : gone(reply)
    }
  )

  app.post('/books/create/:title/:rating/:authors', adminsOnly, (request, reply) => {
    const { data, error } = bookSchema.safeParse(request.params)
    if (error) return fail(reply, error.issues.map(({ message }) => message).join(' '))
    books.create(data)
    return succeed(reply, `Added “${data.title}”.`)
  })

  app.get<OneBook>(`${BOOK}/edit`, adminsOnly, (request, reply) => {
    const book = books.find(Number(request.params.id))
    if (book === undefined) return gone(reply)
    const form = reply.deferredForm({ defaults: { ...book, authors: book.authors.join('\n') } })
    return reply.page('book-form', {
      title: 'Edit a book',
      action: `/books/${book.id}`,
      GENRES,
      form
    })
  })

  app.post<OneBook>(`${BOOK}/delete`, (request, reply) => {
    try {
      const book = books.delete(Number(request.params.id), request.user)
      return book === undefined ? gone(reply) : succeed(reply, `Deleted “${book.title}”.`)
    } catch (error) {
      if (error instanceof PermissionDenied) return fail(reply, 'Only admins can delete books.')
      throw error
    }
  })
}
