import { tokenOf } from '../support/browser.js'

const set = reply => reply.deferred('a', 1)

export default function (t, start) {
  t.test('every redirect status carries the token, and other statuses do not', async t => {
    const { browser } = await start(t)
    const answerWith = code =>
      browser.go('/', (request, reply) => set(reply).code(code).header('Location', '/next').send())
    for (const code of [301, 302, 303, 307, 308]) {
      const { location } = await answerWith(code)
      t.strictSame(await browser.json(location), { a: 1 }, String(code))
    }
    for (const code of [200, 201, 300, 304]) {
      const { location } = await answerWith(code)
      t.equal(location, '/next', String(code))
    }
  })

  t.test('htmx and Inertia headers carry the token', async t => {
    const { browser } = await start(t)
    const statuses = {
      'hx-redirect': 200,
      'hx-location': 204,
      'x-inertia-location': 409,
      'x-inertia-redirect': 409
    }
    for (const [header, code] of Object.entries(statuses)) {
      const { headers } = await browser.go('/', (request, reply) =>
        set(reply).code(code).header(header, '/next').send()
      )
      t.strictSame(await browser.json(headers[header]), { a: 1 }, header)
    }
  })

  t.test('the JSON form of HX-Location keeps its other members', async t => {
    const { browser } = await start(t)
    async function location(value) {
      const { headers } = await browser.go('/', (request, reply) =>
        set(reply).header('HX-Location', value).send()
      )
      return headers['hx-location']
    }
    const { path, ...rest } = JSON.parse(await location('{"path":"/next","target":"#\\u65e5"}'))
    t.strictSame(rest, { target: '#日' })
    t.strictSame(await browser.json(path), { a: 1 })
    for (const odd of ['{broken', '{"target":"#a"}', '{"path":"//other.example"}']) {
      t.equal(await location(odd), odd, odd)
    }
  })

  t.test("htmx 4's form of HX-Location keeps its other members", async t => {
    const { browser } = await start(t)
    // T stands for the token's parameter.
    const cases = {
      'plain members': { value: 'path:/next target:#main', expected: 'path:/next?T target:#main' },
      'a quoted member that mentions a path': {
        value: 'target:"#a path:/b", path : "/next?q=a,b#top" push:false',
        expected: 'target:"#a path:/b", path : "/next?q=a,b&T#top" push:false'
      },
      'a selector that mentions a path': {
        value: "select:<p, path:x/> 'path':'/next'",
        expected: "select:<p, path:x/> 'path':'/next?T'"
      },
      'a bare URL that mentions a path': { value: '/next?path:1', expected: '/next?path:1&T' },
      'another site': {
        value: 'path://other.example target:#main',
        expected: 'path://other.example target:#main'
      }
    }
    for (const [label, { value, expected }] of Object.entries(cases)) {
      const { headers } = await browser.go('/', (request, reply) =>
        set(reply).header('HX-Location', value).send()
      )
      t.equal(headers['hx-location'].replace(/dpdid=[\w-]{21}/, 'T'), expected, label)
    }
  })

  t.test('a header on the raw response and a returned Response carry it too', async t => {
    const { browser } = await start(t)
    const raw = await browser.go('/', (request, reply) => {
      reply.raw.setHeader('Location', '/next')
      return set(reply).code(302).send()
    })
    t.strictSame(await browser.json(raw.location), { a: 1 })

    const web = await browser.go('/', (request, reply) => {
      set(reply)
      return Response.redirect('http://localhost/next', 303)
    })
    t.equal(web.status, 303)
    t.strictSame(await browser.json(web.location), { a: 1 })
  })

  t.test('an unread batch follows any number of hops, which may add and take', async t => {
    const { browser } = await start(t)
    const first = await browser.defer({ a: 1, b: 2 })
    let url = await browser.defer({}, first)
    url = await browser.defer({ c: 3 }, url)
    url = await browser.redirectAfter((request, reply) => reply.deferred('a'), url)
    t.equal(url, first)
    t.strictSame(await browser.json(url), { b: 2, c: 3 })
  })

  t.test('the token replaces an old one, ahead of the fragment', async t => {
    const { browser } = await start(t)
    const { location } = await browser.go('/', (request, reply) =>
      set(reply).redirect('/a%2fb?q=a+b%20&dpdid=old&z#x?dpdid=y')
    )
    t.equal(location, `/a%2fb?q=a+b%20&dpdid=${tokenOf(location)}&z#x?dpdid=y`)
    t.strictSame(await browser.json(location), { a: 1 })
  })

  t.test('with nothing to carry, the target is untouched', async t => {
    const { browser } = await start(t)
    const url = await browser.defer({ a: 1 })
    const { location } = await browser.go(url, (request, reply) => {
      reply.allDeferred()
      return reply.redirect('/next?dpdid=old')
    })
    t.equal(location, '/next?dpdid=old')
  })

  t.test('only the own host and allowed hosts get the token', async t => {
    const { browser } = await start(t, {
      options: {
        allowedHosts: [
          'Partner.example',
          'bücher.example',
          '*.app.test',
          '.Old.test',
          '*.localhost'
        ]
      }
    })
    async function follow(target, host = 'shop.example:3000') {
      const redirect = (request, reply) => set(reply).redirect(target)
      const { location } = await browser.go('/', redirect, { headers: { host } })
      return location
    }

    for (const target of [
      'next',
      '../up',
      '?page=2',
      '//shop.example/',
      'https://SHOP.example:8443/',
      'https://partner.example/',
      'http://xn--bcher-kva.example/',
      'https://a.app.test/',
      'https://b.a.APP.test/',
      'https://a.old.test/',
      'http://a.localhost:3000/'
    ]) {
      t.ok(tokenOf(await follow(target)), target)
    }
    for (const target of [
      '//other.example',
      '/\\other.example',
      '/\t/other.example',
      'https:other.example',
      'https://shop.example@other.example/',
      'https://shop.example.other.example/',
      'https://sub.partner.example/',
      'ftp://shop.example/',
      'mailto:a@shop.example',
      'http://[',
      'https://app.test/',
      'https://myapp.test/',
      'https://a.app.test.other.example/'
    ]) {
      t.equal(await follow(target), target, target)
    }
    const relative = await follow('next', 'not a host')
    t.ok(tokenOf(relative), 'a broken Host header leaves relative targets working')
  })

  t.test('a batch that a foreign redirect leaves behind stays under its token', async t => {
    const { browser } = await start(t)
    const url = await browser.defer({ a: 1 })
    await browser.go(url, (request, reply) =>
      reply.deferred('b', 2).redirect('https://other.example/')
    )
    t.strictSame(await browser.json(url), { a: 1 })
  })
}
