import fastifyFormbody from '@fastify/formbody'
import fastifyPassport from '@fastify/passport'
import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import { Strategy } from 'passport-local'

export default function (t, start) {
  for (const order of ['before', 'after']) {
    async function startWithPassport(t) {
      const passport = new fastifyPassport.Authenticator()
      passport.registerUserSerializer(async user => user)
      passport.registerUserDeserializer(async user => user)
      passport.use(
        new Strategy((name, password, done) =>
          done(null, password === 'right' && name, `${name} is ${password}`)
        )
      )

      const { browser, problems } = await start(t, {
        plugins: [[fastifyDeferred], [fastifyFlash]],
        async [order](app) {
          await app
            .register(fastifyFormbody)
            .register(passport.initialize())
            .register(passport.secureSession())
          const authenticate = passport.authenticate('local', {
            successRedirect: '/home',
            successFlash: true,
            failureRedirect: '/login',
            failureFlash: true
          })
          app.post('/as-handler', authenticate)
          app.post('/as-hook', { preValidation: authenticate }, async () => {})
        }
      })
      const signIn = async (path, username, password) =>
        (await browser.go(path, undefined, { method: 'POST', payload: { username, password } }))
          .location
      const page = url =>
        browser.json(url, (request, reply) => [request.user, reply.flash(), reply.allDeferred()])
      await page(await browser.defer({ first: 'visit' }))
      return { browser, problems, signIn, page }
    }

    for (const path of ['/as-handler', '/as-hook']) {
      t.test(`passport ${order} the plugin, at ${path}`, async t => {
        const { problems, signIn, page } = await startWithPassport(t)
        const [ann, bob] = await Promise.all([
          signIn(path, 'Ann', 'wrong'),
          signIn(path, 'Bob', 'wrong')
        ])
        t.strictSame(await page(bob), [null, { error: ['Bob is wrong'] }, {}])
        t.strictSame(await page(ann), [null, { error: ['Ann is wrong'] }, {}])

        const home = await signIn(path, 'Ann', 'right')
        t.strictSame(await page('/other-tab'), ['Ann', {}, {}])
        t.strictSame(await page(home), ['Ann', { success: ['Ann is right'] }, {}])
        t.strictSame(await page(home), ['Ann', {}, {}])
        t.strictSame(problems(), [])
      })
    }

    t.test(
      `passport ${order} the plugin lets a deferred value through logIn and logOut`,
      async t => {
        const { browser, page } = await startWithPassport(t)
        const hello = await browser.redirectAfter((request, reply) =>
          reply.deferred('notice', 'Hello').request.logIn('Ann')
        )
        t.strictSame(await page(hello), ['Ann', {}, { notice: 'Hello' }])
        const bye = await browser.redirectAfter((request, reply) =>
          reply.deferred('notice', 'Bye').request.logOut()
        )
        t.strictSame(await page(bye), [null, {}, { notice: 'Bye' }])
      }
    )
  }
}
