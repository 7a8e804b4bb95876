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
      async function signIn(path, username, password) {
        const payload = { username, password }
        const { location } = await browser.go(path, undefined, { method: 'POST', payload })
        return location
      }
      const read = (request, reply) => ({
        user: request.user ?? null,
        flash: reply.flash(),
        values: reply.allDeferred()
      })
      const page = url => browser.json(url, read)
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
        t.strictSame(await page(bob), {
          user: null,
          flash: { error: ['Bob is wrong'] },
          values: {}
        })
        t.strictSame(await page(ann), {
          user: null,
          flash: { error: ['Ann is wrong'] },
          values: {}
        })

        const home = await signIn(path, 'Ann', 'right')
        t.strictSame(await page('/other-tab'), { user: 'Ann', flash: {}, values: {} })
        t.strictSame(await page(home), {
          user: 'Ann',
          flash: { success: ['Ann is right'] },
          values: {}
        })
        t.strictSame(await page(home), { user: 'Ann', flash: {}, values: {} })
        t.strictSame(problems(), [])
      })
    }

    t.test(`passport ${order} the plugin lets a value through logIn and logOut`, async t => {
      const { browser, page } = await startWithPassport(t)
      const hello = await browser.redirectAfter((request, reply) => {
        reply.deferred('notice', 'Hello')
        return request.logIn('Ann')
      })
      t.strictSame(await page(hello), { user: 'Ann', flash: {}, values: { notice: 'Hello' } })
      const bye = await browser.redirectAfter((request, reply) => {
        reply.deferred('notice', 'Bye')
        return request.logOut()
      })
      t.strictSame(await page(bye), { user: null, flash: {}, values: { notice: 'Bye' } })
    })
  }
}
