import type { FastifyInstance } from 'fastify'
import { line, localUrl, text, type Fields } from '../input.js'
import type { Users } from '../models/users.js'
import { loginUrl, seeOther } from './navigation.js'

const REFUSALS = {
  wrong: 'Wrong username or password.',
  inactive: 'This account is inactive.'
}

export async function accountRoutes(
  app: FastifyInstance,
  { users }: { users: Users }
): Promise<void> {
  app.get<{ Querystring: Fields }>('/login', (request, reply) => {
    return reply.page('login', {
      title: 'Sign in',
      action: loginUrl(localUrl(request.query?.next))
    })
  })

  app.post<{ Querystring: Fields; Body: Fields }>('/login', async (request, reply) => {
    const next = localUrl(request.query?.next)
    const user = await users.authenticate(
      line(request.body?.username),
      text(request.body?.password)
    )
    if (typeof user === 'string') {
      return seeOther(reply.deferForm().deferMessage('error', REFUSALS[user]), loginUrl(next))
    }

    await request.session.regenerate()
    request.session.userId = user.id
    // Made now, so that two tabs cannot each make a CSRF secret and overwrite the other's.
    reply.generateCsrf()
    return seeOther(
      reply.deferMessage('success', `Signed in as ${user.username}.`),
      next ?? '/books'
    )
  })

  app.post('/logout', async (request, reply) => {
    await request.session.destroy()
    return seeOther(reply.deferMessage('info', 'You have signed out.'), '/login')
  })
}
