import { parse } from 'node:querystring'
import Fastify from 'fastify'
import fastifyDeferred from 'fastify-deferred'
import t from 'tap'
import { addSessions, build } from '../support/app.js'
import { routerOptions } from '../support/versions.js'

const lower = text => text.toLowerCase()
const camel = text => text.replace(/_i/g, 'I')

t.test('the token leaves a query that the parser has respelt', async t => {
  const rows = [
    { name: 'lower case', parser: text => parse(lower(text)) },
    {
      name: 'lower case, with a capital in paramName',
      parser: text => parse(lower(text)),
      paramName: 'msgId'
    },
    {
      name: 'names in camel case',
      parser: text => parse(text.replace(/\w+=/g, camel)),
      paramName: 'msg_id'
    },
    { name: 'upper case', parser: text => parse(text.toUpperCase()), expected: { PAGE: '2' } },
    {
      name: 'a Map',
      parser: text => new Map(new URLSearchParams(lower(text))),
      show: Object.fromEntries
    },
    {
      name: 'URLSearchParams',
      parser: text => new URLSearchParams(lower(text)),
      show: Object.fromEntries
    },
    { name: 'the text', parser: lower, expected: 'page=2' }
  ]
  for (const { name, parser, paramName, show = query => query, expected = { page: '2' } } of rows) {
    const server = routerOptions({ querystringParser: parser })
    const { browser } = await build(t, { server, options: { paramName } })
    const page = (request, reply) => ({ query: show(request.query), shown: reply.allDeferred() })
    const url = `${await browser.defer({ a: 1 })}&page=2`
    t.strictSame(await browser.json(url, page), { query: expected, shown: { a: 1 } }, name)
  }
})

t.test(
  'under useSemicolonDelimiter, a redirect leaves the query as it would be without us',
  async t => {
    const seen = (request, reply) => ({
      url: request.url,
      query: { ...request.query },
      shown: reply.allDeferred()
    })
    const rows = [
      { target: '/p;page=2', query: { page: '2' } },
      { target: '/p;page=2&sort=a', query: { page: '2', sort: 'a' } },
      { target: '/p;flag', query: { flag: '' } },
      { target: '/p;page=2?x=1', query: { page: '2?x=1' } },
      { target: '/p?page=2;3', query: { page: '2;3' } }
    ]
    const { browser } = await build(t, { server: routerOptions({ useSemicolonDelimiter: true }) })
    for (const { target, query } of rows) {
      const { location } = await browser.go('/', (request, reply) =>
        reply.deferred('a', 1).redirect(target)
      )
      t.strictSame(
        await browser.json(location, seen),
        { url: target, query, shown: { a: 1 } },
        target
      )
    }
  }
)

t.test('so it does where no route answers', async t => {
  const app = Fastify(routerOptions({ useSemicolonDelimiter: true }))
  t.teardown(() => app.close())
  await addSessions(app)
  await app.register(fastifyDeferred)
  app.setNotFoundHandler(request => request.query)
  const { body } = await app.inject(`/missing;page=2?dpdid=${'x'.repeat(21)}`)
  t.equal(body, '{"page":"2"}')
})

t.test('without that option, a semicolon is part of the path', async t => {
  const { browser } = await build(t)
  const url = (await browser.defer({ a: 1 })).replace('/next', '/p;page=2')
  t.strictSame(await browser.json(url, request => request.query), {})
})
