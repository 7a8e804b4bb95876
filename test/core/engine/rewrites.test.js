// A batch is written again whenever the plan for it changes, and only then.
import t from 'tap'
import { build, clock } from '../../support/app.js'
import { backends, noSession } from '../../support/backends.js'

for (const [name, makeBackend] of Object.entries(backends)) {
  t.test(`setting a value to what it already is renews its lifetime, on ${name}`, async t => {
    const time = clock(t)
    const { browser } = await build(t, { backend: makeBackend(), options: { ttl: 60_000 } })
    const first = await browser.defer({ a: 1 })
    time.advance(50_000)
    const second = await browser.defer({ a: 1 }, first)
    time.advance(20_000)
    t.strictSame(await browser.json(second), { a: 1 })
  })
}

t.test("a value that a hook takes back does not push out another tab's cookie", async t => {
  const onSend = async (request, reply) => {
    reply.deferred('big', undefined)
  }
  const save = (request, reply) => reply.deferred('big', 'b'.repeat(1500)).redirect('/next')
  const after = app => app.get('/takes-back', { onSend }, save)
  const { browser } = await build(t, { backend: noSession(), after })

  const otherTab = await browser.defer({ other: 'a'.repeat(1000) })
  await browser.go('/takes-back')
  t.strictSame(Object.keys(await browser.json(otherTab)), ['other'])
})
