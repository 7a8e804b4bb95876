import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import { endSession } from '../support/app.js'
import { fromOutside, navigation, post, script } from '../support/headers.js'

const changes = { regenerate: request => request.session.regenerate(), destroy: endSession }

export default function (t, start) {
  t.test(
    "what was waiting ends with the session also where a hook ahead of the plugin's ends it and answers",
    async t => {
      const before = app => {
        app.addHook('onRequest', async (request, reply) => {
          if (request.url === '/idle') await endSession(request)
          if (request.url === '/idle' || request.url === '/busy') {
            return reply.redirect('/login', 303)
          }
        })
      }
      const { browser } = await start(t, { before })
      for (const [url, expected] of [
        ['/busy', { sum: 40 }],
        ['/idle', {}]
      ]) {
        await browser.go(
          '/pay',
          (_request, reply) => reply.deferred('sum', 40).send({}),
          post(script('/account'))
        )
        await browser.go(url, undefined, navigation('/account'))
        t.strictSame(await browser.json('/login', undefined, navigation('/account')), expected, url)
      }
    }
  )

  for (const [name, change] of Object.entries(changes)) {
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
      await browser.go('/', request => request.session.set('user', 'Ann') ?? 'done')
      const fromScript = () =>
        browser.go(
          '/pay',
          (request, reply) => reply.deferMessage('info', 'Paid').deferred('sum', 40).send({}),
          post(script('/account'))
        )
      return { browser, problems, fromScript }
    }

    t.test(`what was waiting for a later page ends at ${name}`, async t => {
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
      t.strictSame(
        await browser.json(
          url,
          (request, reply) => [texts(request, reply), reply.allDeferred()],
          navigation('/account')
        ),
        [['Bye'], { sum: 0 }]
      )
      for (const again of [unread, '/account']) {
        t.strictSame(await browser.json(again, texts, navigation('/account')), [])
      }
      t.strictSame(
        [[...browser.cookies.keys()].filter(name => name.startsWith('deferred~')), problems()],
        [[], []]
      )
    })

    t.test(`nor does the page of ${name} itself show it`, async t => {
      const { browser, fromScript } = await signedIn(t)
      await browser.go('/note', request => String(request.flash('info', 'In the session')))
      await fromScript()
      const page = async (request, reply) =>
        request.flash('other', 'x') && ((await leave(request, reply)) ?? texts(request, reply))
      t.strictSame(await browser.json('/logout', page, navigation('/account')), ['Bye'])
    })

    t.test(`a form in the history does not open after ${name}`, async t => {
      const { browser } = await signedIn(t)
      const url = await browser.redirectAfter(
        (request, reply) => {
          reply.deferForm()
        },
        '/form',
        { method: 'POST', payload: { diary: 'Private' } }
      )
      await browser.go('/logout', async request => (await change(request)) ?? {})
      t.strictSame(await browser.json(url), {})
    })

    t.test(`a batch that comes by its own token or from a provider crosses ${name}`, async t => {
      const { browser, fromScript } = await signedIn(t)
      const own = await browser.redirectAfter((request, reply) => {
        reply.deferMessage('info', 'Own')
      })
      await fromScript()
      t.strictSame(
        await browser.json(await browser.redirectAfter(leave, own, navigation('/account')), texts),
        ['Own', 'Bye']
      )

      await browser.go(
        '/oauth',
        (request, reply) => reply.deferMessage('info', 'Returned').redirect('https://id.example/'),
        navigation('/login')
      )
      t.strictSame(
        await browser.json(await browser.redirectAfter(leave, '/callback', fromOutside()), texts),
        ['Returned', 'Bye']
      )
    })
  }
}
