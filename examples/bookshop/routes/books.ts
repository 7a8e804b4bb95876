import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { GENRES, MAX_AUTHORS, bookSchema } from '../book-schema.js'
import { line, wholeNumber, type Fields } from '../input.js'
import type { Book, Books, Draft } from '../models/books.js'
import { PermissionDenied, assertAllRoles, assertAnyRole } from '../roles.js'
import { requireSignIn, seeOther } from './navigation.js'

interface OneBook {
  Params: { id: string }
  Body: Draft
}

interface BookInPath {
  Params: { title: string; rating: string; author: string }
}

const BOOK = '/books/:id(^\\d{1,9}$)'

const adminsOnly = {
  onRequest: async (request: FastifyRequest) => assertAllRoles(request.user, 'admin')
}

// An invalid form goes back by itself, so the handlers of these routes see only valid books.
// Under helmet a browser sends no Referer, so each route names the page of its form.
const takesBook = { ...adminsOnly, schema: { body: bookSchema } }
const createOptions = { ...takesBook, config: { deferForm: '/books/new' } }
const updateOptions = { ...takesBook, config: { deferForm: '/books/:id/edit' } }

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

  app.get('/books/new', adminsOnly, (_request, reply) => showForm(reply))

  app.post<{ Body: Draft }>('/books', createOptions, (request, reply) => {
    books.create(request.body)
    return succeed(reply, `Added “${request.body.title}”.`)
  })

  app.post<BookInPath>('/books/create/:title/:rating/:author', adminsOnly, (request, reply) => {
    const { title, rating, author } = request.params
    const draft = {
      title,
      rating: wholeNumber(rating),
      authors: [author],
      genres: [],
      signed: false
    }
    const { data, error } = bookSchema.safeParse(draft)
    if (error) return fail(reply, error.issues.map(({ message }) => message).join(' '))

    books.create(data)
    return succeed(reply, `Added “${data.title}”.`)
  })

  app.get<OneBook>(`${BOOK}/edit`, adminsOnly, (request, reply) => {
    const book = books.find(Number(request.params.id))
    return book === undefined ? gone(reply) : showForm(reply, book)
  })

  app.post<OneBook>(BOOK, updateOptions, (request, reply) => {
    const stillExists = books.update(Number(request.params.id), request.body)
    return stillExists ? succeed(reply, `Saved “${request.body.title}”.`) : gone(reply)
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

/** One template serves a new book, an edit, and a form that has come back. */
function showForm(reply: FastifyReply, book?: Book): FastifyReply {
  return reply.page('book-form', {
    title: book === undefined ? 'Add a book' : 'Edit a book',
    action: book === undefined ? '/books' : `/books/${book.id}`,
    form: reply.deferredForm({ defaults: book }),
    GENRES,
    MAX_AUTHORS
  })
}

function succeed(reply: FastifyReply, text: string): FastifyReply {
  return seeOther(reply.deferMessage('success', text), '/books')
}

function fail(reply: FastifyReply, text: string): FastifyReply {
  return seeOther(reply.deferMessage('error', text), '/books')
}

function gone(reply: FastifyReply): FastifyReply {
  return fail(reply, 'That book has already been deleted.')
}
