// Route handlers and hooks that many tests need. Those that save set the value `a` to 1.
import { Readable } from 'node:stream'

export const saveAndAnswer = (request, reply) => reply.deferred('a', 1).send({})

export const saveAndRedirect = (request, reply) => reply.deferred('a', 1).redirect('/next')

export function saveAndGoTo(url) {
  return (request, reply) => reply.deferred('a', 1).redirect(url, 303)
}

export const peek = (request, reply) => reply.peekDeferred()

export const readNothing = () => ({})

export function setInSession(key, value) {
  return request => {
    request.session.set(key, value)
    return 'done'
  }
}

/** An `onSend` hook that fails the app's own reply, and lets the error's reply through. */
export async function failOnce(request, reply) {
  if (reply.statusCode < 500) throw new Error('late')
}

/** A body that begins with `start`, and calls `makeRest` only after the headers have left. */
export function streamInTwoParts(reply, start, makeRest) {
  async function* parts() {
    yield start
    while (!reply.raw.headersSent) await new Promise(setImmediate)
    yield makeRest()
  }
  return Readable.from(parts())
}
