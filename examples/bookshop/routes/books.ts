import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { line, readBook, wholeNumber, type Fields } from '../input.js'
import type { Books } from '../models/books.js'
import { PermissionDenied, assertAllRoles, assertAnyRole } from '../roles.js'
import { requireSignIn, seeOther } from './navigation.js'

interface OneBook {
  Params: { id: string }
  Body: Fields
}

const BOOK = '/books/:id(^\\d{1,9}$)'

const adminsOnly = { onRequest: async (request: FastifyRequest) => assertAllRoles(request.user, 'admin') }

const succeed = (reply: FastifyReply, notice: string): FastifyReply => seeOther(reply.deferred('notice', notice), '/books')
const fail = (reply: FastifyReply, error: string): FastifyReply => seeOther(reply.deferred('error', error), '/books')
const gone = (reply: FastifyReply): FastifyReply => fail(reply, 'That book has already been deleted.')

function sendBack (reply: FastifyReply, errors: Record<string, string>, formUrl: string): FastifyReply {
  return seeOther(reply.deferForm(errors).deferred('error', 'The book was not saved. Please correct the marked fields.'), formUrl)
}

export async function bookRoutes (app: FastifyInstance, { books }: { books: Books }): Promise<void> {
  app.addHook('onRequest', requireSignIn)
  app.addHook('onRequest', async request => assertAnyRole(request.user, 'user', 'admin'))

  app.get('/', (_request, reply) => seeOther(reply, '/books'))

  app.get<{ Querystring: Fields }>('/books', (request, reply) => {
    const filter = { title: line(request.query?.title), minutes: wholeNumber(request.query?.minutes) }
    return reply.page('books', { title: 'Books', books: books.list(filter), filter })
  })

  app.get('/books/new', adminsOnly, (_request, reply) => {
    return reply.page('book-form', { title: 'Add a book', action: '/books', saved: {} })
  })

  app.post<{ Body: Fields }>('/books', adminsOnly, (request, reply) => {
    const { draft, errors } = readBook(request.body)
    if (errors) return sendBack(reply, errors, '/books/new')
    books.create(draft)
    return succeed(reply, `Added “${draft.title}”.`)
  })

  app.post<{ Params: Fields }>('/books/create/:title/:rating/:authors', adminsOnly, (request, reply) => {
    const { draft, errors } = readBook(request.params)
    if (errors) return fail(reply, Object.values(errors).join(' '))
    books.create(draft)
    return succeed(reply, `Added “${draft.title}”.`)
  })

  app.get<OneBook>(`${BOOK}/edit`, adminsOnly, (request, reply) => {
    const book = books.find(Number(request.params.id))
    if (book === undefined) return gone(reply)
    return reply.page('book-form', { title: 'Edit a book', action: `/books/${book.id}`, saved: { ...book, authors: book.authors.join('\n') } })
  })

  app.post<OneBook>(BOOK, adminsOnly, (request, reply) => {
    const id = Number(request.params.id)
    const { draft, errors } = readBook(request.body)
    if (errors) return sendBack(reply, errors, `/books/${id}/edit`)
    return books.update(id, draft) ? succeed(reply, `Saved “${draft.title}”.`) : gone(reply)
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
