import { randomBytes } from 'node:crypto'
import fastifyCookie from '@fastify/cookie'
import fastifyFormbody from '@fastify/formbody'
import fastifySession from '@fastify/session'
import ejs from 'ejs'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'

const page = ejs.compile(`<!doctype html>
<meta charset="utf-8">
<title>fastify-deferred</title>
<% if (notice) { %><p role="status"><%= notice %></p><% } %>
<form method="post" action="/">
  <label>Your name <input name="name" value="<%= form.fields.name.value %>"></label>
  <b><%= form.fields.name.errors[0] %></b>
  <button>Greet</button>
</form>
<p>Try it in two tabs, then reload.</p>`)

const app = Fastify()
await app.register(fastifyFormbody)
await app.register(fastifyCookie)
await app.register(fastifySession, {
  secret: randomBytes(32).toString('hex'),
  cookie: { secure: 'auto' }
})
await app.register(fastifyDeferred, { htmlForms: true })

const body = {
  type: 'object',
  required: ['name'],
  properties: { name: { type: 'string', maxLength: 100 } }
}

app.get('/', (_request, reply) => {
  const html = page({ notice: reply.deferred('notice'), form: reply.deferredForm() })
  return reply.type('text/html').send(html)
})

// An invalid form goes back to its page by itself, so the handler sees only a valid name.
const formRoute = { schema: { body }, config: { deferForm: true } }

app.post<{ Body: { name: string } }>('/', formRoute, (request, reply) => {
  return reply.deferred('notice', `Hello, ${request.body.name}`).redirect('/', 303)
})

console.log(await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT ?? 3000) }))
