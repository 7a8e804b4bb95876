import fastifyStatusMessage from 'fastify-deferred/status-message'
import t from 'tap'
import { build, render, sessionData, thrown } from '../support/app.js'
import { tokenOf } from '../support/browser.js'

const start = (t, options, config) =>
  build(t, { plugins: [[fastifyStatusMessage, options]], ...config })
const load = (request, reply) => reply.loadStatusMsgs()
const loadAndRender = source => (request, reply) => {
  reply.loadStatusMsgs()
  return render(source)(request, reply)
}
const list = loadAndRender('<p class="ok"><%= status_msg %></p><p class="bad"><%= error_msg %></p>')

t.test('a target built by hand has the token once, and shows the message once', async t => {
  const { browser } = await start(t)
  const done = await browser.go('/', (request, reply) =>
    reply.redirect(`/list?mid=${reply.setStatusMsg('Deleted widget')}`)
  )
  const failed = await browser.go('/', (request, reply) =>
    reply.redirect(`/list?mid=${reply.setErrorMsg('Error deleting widget')}`)
  )
  t.match(done.location, /^\/list\?mid=[\w-]{21}$/)
  const afterFailure = await browser.go(failed.location, list)
  t.equal(afterFailure.body, '<p class="ok"></p><p class="bad">Error deleting widget</p>')
  const afterSuccess = await browser.go(done.location, list)
  t.equal(afterSuccess.body, '<p class="ok">Deleted widget</p><p class="bad"></p>')
  const reload = await browser.go(done.location, list)
  t.equal(reload.body, '<p class="ok"></p><p class="bad"></p>')
})

t.test('a link built by hand works, and what the same page loaded stays spent', async t => {
  const { browser } = await start(t)
  const url = await browser.redirectAfter((request, reply) => reply.setErrorMsg('First'))
  const { body, headers } = await browser.go(url, (request, reply) => {
    reply.loadStatusMsgs()
    return reply.send({ mid: reply.setStatusMsg('Second') })
  })
  t.equal(headers['cache-control'], 'no-store')
  t.strictSame(await browser.json(`/?mid=${JSON.parse(body).mid}`, load), {
    status_msg: 'Second',
    error_msg: ''
  })
})

t.test('a hook can load the messages for every page, and a second load keeps them', async t => {
  function after(app) {
    app.addHook('preHandler', async (request, reply) => {
      reply.locals.user = 'Ann'
      reply.loadStatusMsgs()
    })
  }
  const { browser } = await start(t, {}, { after })
  const url = await browser.redirectAfter((request, reply) => reply.setStatusMsg('<Saved>'))
  const { body } = await browser.go(url, loadAndRender('<%= user %> <%= status_msg %>'))
  t.equal(body, 'Ann &lt;Saved&gt;')
})

t.test('loading works without a view plugin', async t => {
  const { browser } = await start(t, {}, { view: false })
  const url = await browser.redirectAfter((request, reply) => reply.setStatusMsg('Saved'))
  const locals = await browser.json(url, (request, reply) => {
    reply.loadStatusMsgs()
    return reply.locals
  })
  t.strictSame(locals, { status_msg: 'Saved', error_msg: '' })
})

t.test('the prefix, the parameter and the stash keys can be renamed', async t => {
  const { browser } = await start(t, {
    sessionPrefix: 'my_status_msg',
    tokenParam: 'my_mid',
    statusMsgStashKey: 'my_status_msg',
    errorMsgStashKey: 'my_error_msg'
  })
  const url = await browser.redirectAfter((request, reply) => {
    reply.setStatusMsg('Good')
    reply.setErrorMsg('Bad')
  })
  t.hasOwnProp(await browser.json('/', sessionData), `my_status_msg${tokenOf(url, 'my_mid')}`)
  const { body } = await browser.go(url, loadAndRender('<%= my_status_msg %>/<%= my_error_msg %>'))
  t.equal(body, 'Good/Bad')
})

t.test('msgTypes decides the methods and the stash keys', async t => {
  const { browser } = await start(t, { msgTypes: ['status', 'warning'] })
  const warn = () =>
    browser.redirectAfter((request, reply) => {
      t.equal(reply.setErrorMsg, undefined)
      reply.setWarningMsg('Careful')
    })
  const url = await warn()
  t.strictSame(await browser.json(url, load), { status_msg: '', warning_msg: 'Careful' })
  const token = tokenOf(await warn(), 'mid')
  const { body } = await browser.go('/', (request, reply) => reply.getWarningMsg(token))
  t.equal(body, 'Careful')
})

t.test("getting by the request's own token takes from the same batch", async t => {
  const { browser } = await start(t)
  const url = await browser.redirectAfter((request, reply) => {
    reply.setStatusMsg('Good')
    reply.setErrorMsg('Bad')
  })
  const pages = await browser.json(url, async (request, reply) => ({
    got: await reply.getStatusMsg(tokenOf(url, 'mid')),
    loaded: reply.loadStatusMsgs()
  }))
  t.strictSame(pages, { got: 'Good', loaded: { status_msg: '', error_msg: 'Bad' } })
})

t.test("a redirect does not carry another token's batch", async t => {
  const { browser } = await start(t)
  const url = await browser.redirectAfter((request, reply) => {
    reply.setStatusMsg('Good')
    reply.setErrorMsg('Bad')
  })
  const location = await browser.redirectAfter((request, reply) =>
    reply.getStatusMsg(tokenOf(url, 'mid'))
  )
  t.equal(location, '/next')
  t.strictSame(await browser.json(url, load), { status_msg: '', error_msg: 'Bad' })
})

t.test('a bad token gives nothing, and a missing text is an error', async t => {
  const { browser } = await start(t)
  const results = await browser.json('/', (request, reply) => {
    const error = thrown(() => reply.setStatusMsg())
    t.match(error, { code: 'FST_DEFERRED_INVALID_VALUE', message: /"status"/ })
    return Promise.all(
      [undefined, '', ['a'], '__proto__', 'x'.repeat(21)].map(token => reply.getStatusMsg(token))
    )
  })
  t.strictSame(results, ['', '', '', '', ''])
})
