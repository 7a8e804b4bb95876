import type { SessionStore } from '@fastify/session'
import Fastify from 'fastify'
import {
  backUrl,
  fastifyDeferred,
  type BatchStore,
  type DeferredForm,
  type DeferredMessage,
  type DeferredOptions
} from 'fastify-deferred'
import 'fastify-deferred/browser'
import fastifyFlash from 'fastify-deferred/flash'
import fastifyFlashNote from 'fastify-deferred/flash-note'
import fastifyStatusMessage from 'fastify-deferred/status-message'
import { openTab } from 'fastify-deferred/testing'
import { expectType } from './expect.js'

const app = Fastify()
declare const sessionStore: SessionStore
const storage: BatchStore = sessionStore
const options: DeferredOptions = {
  paramName: 'm',
  templateKey: false,
  allowedHosts: ['a.example'],
  storage
}
app.register(fastifyDeferred, options)
app.register(fastifyDeferred, {
  storage: 'cookie',
  secret: ['a', Buffer.alloc(32)],
  cookie: { sameSite: 'none' },
  minLevel: 'debug',
  htmxEvent: 'deferred',
  formKeep: []
})
app.register(fastifyDeferred, {
  storage: { get: async (key: string) => key, set: async () => {}, destroy: async () => {} }
})
app.register(fastifyFlash, { ttl: 1000, tokenIn: 'cookie' })
app.register(fastifyFlashNote, { queue: 'key_single', dequeue: 'by_key' })
app.register(fastifyStatusMessage, { msgTypes: ['status', 'warning'] })
// @ts-expect-error not a storage
app.register(fastifyDeferred, { storage: 'redis' })
// @ts-expect-error not a queue
app.register(fastifyFlashNote, { queue: 'many' })

openTab(app, openTab(app))
  .inject({ method: 'POST', url: '/' })
  .then(page => {
    expectType<string>()(page.url)
    expectType<number>()(page.statusCode)
    expectType<unknown>()(page.deferred.anything)
    expectType<DeferredForm | undefined>()(page.deferred.form)
  })
app.register(fastifyDeferred, {
  maxHeaderBytes: 8192,
  basePath: request => request.headers['x-forwarded-prefix'],
  formMessage: ({ code, params }) => (code === 'minLength' ? `At least ${params.limit}` : undefined)
})
app.post(
  '/:id',
  {
    config: {
      deferForm: {
        back: '/:id/edit',
        name: 'book',
        keep: ['pass'],
        omit: ['iban'],
        onInvalid: (_request, reply) => reply.code(422).send(reply.deferredForm().summary)
      }
    }
  },
  () => ''
)
app.post(
  '/',
  { config: { deferForm: { back: request => backUrl(request, '/') + request.url } } },
  () => ''
)
// @ts-expect-error not a target
app.post('/', { config: { deferForm: 1 } }, () => '')

app.post('/', { config: { deferForm: true } }, async (request, reply) => {
  expectType<typeof reply>()(
    reply
      .deferred('any key', 1)
      .deferred('form', 'mine')
      .keepDeferred()
      .deferForm(request.validationError)
  )
  expectType<unknown>()(reply.deferred('any key'))
  expectType<unknown>()(reply.allDeferred().anything)
  expectType<DeferredForm | undefined>()(reply.deferred('form'))
  expectType<DeferredForm | undefined>()(reply.peekDeferred().form)
  expectType<Record<string, string>>()(reply.deferredParam())
  expectType<string>()(reply.deferredUrl('/'))
  expectType<string | undefined>()(reply.deferredToken)
  reply.deferForm({ title: 'Needed', rating: ['Too low'] })
  reply.deferForm([{ message: 'Needed', path: ['authors', 1, { key: 'name' }] }], {
    name: 'book',
    values: { title: 'Dune' }
  })
  expectType<string[] | undefined>()(reply.allDeferred().messages?.map(message => message.text))
  expectType<string[]>()(
    reply.deferredForm({ name: 'book', defaults: new Date() }).field('tags').values
  )
  expectType<string>()(backUrl(request, '/'))
  expectType<DeferredMessage[]>()(
    reply.deferMessage('success', 'Saved', { id: 1 }).deferredMessages()
  )
  expectType<unknown>()(reply.deferred('messages', 'mine').deferred('messages'))
  // @ts-expect-error not a level
  reply.deferMessage('notice', 'Saved')
  // @ts-expect-error read-only
  reply.deferredToken = 'mine'
  // @ts-expect-error keys are strings
  reply.deferred(1, 1)

  expectType<string>()(reply.setStatusMsg('Saved'))
  expectType<string>()(await reply.getWarningMsg(reply.setWarningMsg('Careful')))
  expectType<string>()(reply.loadStatusMsgs().error_msg)
  // @ts-expect-error not a declared type
  reply.setInfoMsg('Hello')

  expectType<unknown>()(reply.flashNote('key', 1, 2))
  expectType<unknown>()(reply.flashFlush())
  expectType<unknown[]>()(reply.flashFlush('a', 'b'))

  expectType<number>()(request.flash('info', 'Hello %s', 'Ann') + request.flash('info', ['a']))
  expectType<string[] | { [type: string]: string[] }>()(reply.flash('info'))
})
