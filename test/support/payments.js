import fastifyFormbody from '@fastify/formbody'
import { build } from './app.js'
import { urlEncoded } from './bodies.js'
import { navigation } from './headers.js'

export const payment = {
  type: 'object',
  required: ['amount'],
  properties: { amount: { type: 'integer', minimum: 1 } }
}

export class Forbidden extends Error {}

/**
 * An app with the form route POST /pay, whose last `preHandler` follows those in `route`.
 * `post` sends an invalid form unless it is given another body, and tells what became of it.
 */
export async function startPayments(t, route = {}, setUp = undefined) {
  let ran = []
  const errors = []
  const { app, logs, problems } = await build(t, {
    async after(app) {
      await app.register(fastifyFormbody)
      app.setErrorHandler((error, _request, reply) => {
        errors.push(error)
        const ownStatus = reply.statusCode >= 400 ? reply.statusCode : 500
        const status = error instanceof Forbidden ? 403 : (error.statusCode ?? ownStatus)
        return reply.code(status).send()
      })
      await setUp?.(app)
      const lastHook = async () => {
        ran.push('last hook')
      }
      await app.register(async scope => {
        const options = {
          schema: { body: payment },
          config: { deferForm: '/form' },
          ...route,
          preHandler: [route.preHandler ?? [], lastHook].flat()
        }
        scope.post('/pay', options, async () => {
          ran.push('handler')
          return 'paid'
        })
      })
    }
  })

  async function post(body = urlEncoded({ amount: '-100' }), sender = navigation('/form')) {
    ran = []
    const headers = { ...body.headers, ...sender.headers }
    const { statusCode } = await app.inject({ method: 'POST', url: '/pay', ...body, headers })
    return { status: statusCode, ran }
  }
  return { app, post, errors, logs, problems }
}

export const WENT_BACK_EARLY = { status: 303, ran: [] }
export const WENT_BACK_AFTER_ALL_HOOKS = { status: 303, ran: ['last hook'] }
