// A change to a reply that has ended does not bring back a batch that was spent since.
import { request as httpRequest } from 'node:http'
import { Readable } from 'node:stream'
import t from 'tap'
import { build, listen } from '../../support/app.js'
import { backends } from '../../support/backends.js'
import { gate } from '../../support/gate.js'

for (const [name, makeBackend] of Object.entries(backends)) {
  t.test(`a reply that has finished does not bring its batch back, on ${name}`, async t => {
    const { app, browser } = await build(t, { backend: makeBackend() })
    let finished
    const url = await browser.redirectAfter((request, reply) => {
      finished = reply.deferMessage('info', 'First')
    })
    await browser.json(url)
    finished.deferMessage('info', 'Late').deferred('a', 1)
    t.strictSame(await browser.json(url), {})

    const next = await browser.defer({ a: 1 })
    const closed = gate()
    const origin = await listen(app)
    // This browser breaks off as soon as it has the headers.
    const impatient = browser.copy({
      inject: ({ url, headers }) =>
        new Promise(resolve => {
          const request = httpRequest(origin + url, { headers }, response => {
            response.destroy()
            resolve({ headers: response.headers })
          })
          request.end()
        })
    })
    impatient.cookies = browser.cookies
    await impatient.go(next, (request, reply) => {
      finished = reply
      reply.deferredParam()
      reply.raw.on('close', closed.pass)
      const endless = new Readable({ read() {} })
      return endless.on('resume', () => endless.push('start'))
    })
    await closed.reached
    await browser.json(next)
    finished.deferMessage('info', 'Late')
    t.strictSame(await browser.json(next), {}, 'nor one that the visitor broke off')
  })
}
