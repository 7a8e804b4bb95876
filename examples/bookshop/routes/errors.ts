import type { FastifyError, FastifyInstance } from 'fastify'
import { PermissionDenied } from '../roles.js'
import { isHtmx, seeOther } from './navigation.js'

export function errorPages(app: FastifyInstance): void {
  app.setNotFoundHandler((_request, reply) => {
    return reply.code(404).page('error', {
      title: 'Not found',
      text: 'There is no page at this address.',
      back: '/books'
    })
  })

  app.setErrorHandler<FastifyError>((error, request, reply) => {
    const status = error.statusCode ?? 500
    if (status >= 500) {
      request.log.error(error)
      // Plain text, since a page needs the session, and that may be what failed.
      return reply.code(status).send('Something went wrong. Please try again.')
    }

    if (error instanceof PermissionDenied) {
      // This message is for the page behind the link. Giving the template an empty `deferred` keeps
      // the message off the error page.
      const back = reply
        .deferMessage('info', 'To add or edit books, sign in as an admin.')
        .deferredUrl('/books')
      return reply.code(403).page('error', {
        title: error.message,
        text: 'Your account does not have the role that this page needs.',
        back,
        deferred: {}
      })
    }

    const text = error.code?.startsWith('FST_CSRF')
      ? 'That form had expired. Please try again.'
      : 'That request could not be read.'
    if (isHtmx(request)) return seeOther(reply.deferMessage('error', text), '/books')
    return reply.code(status).page('error', { title: 'Request refused', text, back: '/books' })
  })
}
