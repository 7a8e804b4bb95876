import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import { endSession } from '../support/app.js'
import { setInSession } from '../support/handlers.js'
import { fromOutside, navigation, post, script } from '../support/headers.js'
import { needsRegenerate } from '../support/versions.js'

const changes = { regenerate: request => request.session.regenerate(), destroy: endSession }

export default function (t, start, makeBackend) {
  t.test('what was waiting ends with a session that a hook ahead of the plugin ends', async t => {
    const before = app => {
      app.addHook('onRequest', async (request, reply) => {
        if (request.url === '/idle') await endSession(request)
        if (request.url === '/idle' || request.url === '/busy') {
          return reply.redirect('/login', 303)
        }
      })
    }
    const { browser } = await start(t, { before })
    const cases = {
      'the hook only answers': { url: '/busy', expected: { sum: 40 } },
      'the hook ends the session and answers': { url: '/idle', expected: {} }
    }
    for (const [label, { url, expected }] of Object.entries(cases)) {
      await browser.go(
        '/pay',
        (_request, reply) => reply.deferred('sum', 40).send({}),
        post(script('/account'))
      )
      await browser.go(url, undefined, navigation('/account'))
      const page = await browser.json('/login', undefined, navigation('/account'))
      t.strictSame(page, expected, label)
    }
  })

  for (const [name, change] of Object.entries(changes)) {
    const ifPossible = name === 'regenerate' ? needsRegenerate(makeBackend()) : {}
    const leave = async (request, reply) => {
      await change(request)
      reply.deferMessage('info', 'Bye')
    }
    const texts = (request, reply) => [
      ...reply.deferredMessages().map(({ text }) => text),
      ...reply.flash('info')
    ]
    async function signedIn(t) {
      const { browser, problems } = await start(t, { plugins: [[fastifyDeferred], [fastifyFlash]] })
      await browser.go('/', setInSession('user', 'Ann'))
      const fromScript = () =>
        browser.go(
          '/pay',
          (request, reply) => reply.deferMessage('info', 'Paid').deferred('sum', 40).send({}),
          post(script('/account'))
        )
      return { browser, problems, fromScript }
    }

    t.test(`what was waiting for a later page ends at ${name}`, ifPossible, async t => {
      const { browser, problems, fromScript } = await signedIn(t)
      await browser.go('/note', request => String(request.flash('info', 'In the session')))
      const unread = await browser.redirectAfter(
        request => request.flash('info', 'Unread'),
        '/pay',
        post(navigation('/form'))
      )
      await browser.json(unread.replace('/next', '/account'), () => ({}), navigation('/form'))
      await fromScript()

      const url = await browser.redirectAfter(
        async (request, reply) => {
          reply.deferred('sum', 0)
          await leave(request, reply)
        },
        '/logout',
        post(navigation('/account'))
      )
      const read = (request, reply) => ({
        texts: texts(request, reply),
        values: reply.allDeferred()
      })
      const page = await browser.json(url, read, navigation('/account'))
      t.strictSame(page, { texts: ['Bye'], values: { sum: 0 } })
      for (const again of [unread, '/account']) {
        t.strictSame(await browser.json(again, texts, navigation('/account')), [], again)
      }
      const batchCookies = [...browser.cookies.keys()].filter(name => name.startsWith('deferred~'))
      t.strictSame({ batchCookies, problems: problems() }, { batchCookies: [], problems: [] })
    })

    t.test(`nor does the page of ${name} itself show it`, ifPossible, async t => {
      const { browser, fromScript } = await signedIn(t)
      await browser.go('/note', request => String(request.flash('info', 'In the session')))
      await fromScript()
      const page = async (request, reply) => {
        request.flash('other', 'x')
        await leave(request, reply)
        return texts(request, reply)
      }
      t.strictSame(await browser.json('/logout', page, navigation('/account')), ['Bye'])
    })

    t.test(`a form in the history does not open after ${name}`, ifPossible, async t => {
      const { browser } = await signedIn(t)
      const deferForm = (request, reply) => {
        reply.deferForm()
      }
      const submission = { method: 'POST', payload: { diary: 'Private' } }
      const url = await browser.redirectAfter(deferForm, '/form', submission)
      await browser.go('/logout', async request => {
        await change(request)
        return {}
      })
      t.strictSame(await browser.json(url), {})
    })

    t.test(`a batch with its own token or from a provider crosses ${name}`, ifPossible, async t => {
      const { browser, fromScript } = await signedIn(t)
      const own = await browser.redirectAfter((request, reply) => {
        reply.deferMessage('info', 'Own')
      })
      await fromScript()
      const afterOwn = await browser.redirectAfter(leave, own, navigation('/account'))
      t.strictSame(await browser.json(afterOwn, texts), ['Own', 'Bye'])

      await browser.go(
        '/oauth',
        (request, reply) => reply.deferMessage('info', 'Returned').redirect('https://id.example/'),
        navigation('/login')
      )
      const afterProvider = await browser.redirectAfter(leave, '/callback', fromOutside())
      t.strictSame(await browser.json(afterProvider, texts), ['Returned', 'Bye'])
    })
  }
}
