import { thrown } from '../support/app.js'

export default function (t, start) {
  t.test('values arrive as JSON makes them, also in the request that set them', async t => {
    const { browser } = await start(t)
    const plain = {
      zero: 0,
      empty: '',
      no: false,
      nothing: null,
      list: [1, [{ b: 1, a: 2 }]],
      text: 'é 日本語 😀 \r\n\0\ud800 <"\\>'
    }
    const expected = {
      ...plain,
      date: '2020-01-02T00:00:00.000Z',
      url: 'http://a.example/',
      sparse: {}
    }
    const url = await browser.redirectAfter((request, reply) => {
      const given = {
        ...plain,
        date: new Date('2020-01-02'),
        url: new URL('http://a.example'),
        sparse: { gone: undefined }
      }
      for (const [key, value] of Object.entries(given)) reply.deferred(key, value)
      t.strictSame(reply.peekDeferred(), expected)
    })
    const { body } = await browser.go(url)
    t.equal(body, JSON.stringify(expected))
  })

  t.test('values are copied when set and when read', async t => {
    const { browser } = await start(t)
    const url = await browser.redirectAfter((request, reply) => {
      const list = [1]
      reply.deferred('list', list)
      list.push(2)
      reply.peekDeferred().list.push(3)
    })
    t.strictSame(await browser.json(url), { list: [1] })
  })

  t.test('any string is a key', async t => {
    const { browser } = await start(t)
    const keys = ['__proto__', 'constructor', 'toJSON', '', 'a.b', '$"']
    const url = await browser.redirectAfter((request, reply) => {
      t.equal(reply.deferred('first', 1).deferred('constructor'), undefined)
      for (const key of keys) reply.deferred(key, { key })
    })
    await browser.json(url, (request, reply) => {
      const all = reply.allDeferred()
      t.equal(Object.getPrototypeOf(all), Object.prototype)
      t.strictSame(Object.entries(all), [['first', 1], ...keys.map(key => [key, { key }])])
      return {}
    })
  })

  t.test('what JSON would reject or empty is refused at any depth; the batch stays', async t => {
    const { browser } = await start(t)
    const cycle = {}
    cycle.self = cycle
    class WithPrivateState {
      #hidden = 1
      get hidden() {
        return this.#hidden
      }
    }
    const refusedAnywhere = {
      'a function': () => {},
      'a symbol': Symbol('s'),
      'a bigint': 1n,
      'a cycle': cycle,
      'a Map': new Map([[1, 2]]),
      'a Set': new Set([1]),
      'an Error': new Error('e'),
      NaN,
      Infinity,
      'an invalid Date': new Date('never'),
      'a RegExp': /a/,
      'a Promise': Promise.resolve(),
      URLSearchParams: new URLSearchParams('a=1'),
      'an instance with only private state': new WithPrivateState()
    }
    const refused = { ...refusedAnywhere, 'a toJSON that gives nothing': { toJSON() {} } }
    for (const [label, part] of Object.entries(refusedAnywhere)) {
      refused[`${label}, nested`] = { deep: [part, 1] }
    }

    const url = await browser.redirectAfter((request, reply) => {
      reply.deferred('culprit', 'before')
      for (const [label, value] of Object.entries(refused)) {
        const error = thrown(() => reply.deferred('culprit', value))
        t.match(error, { code: 'FST_DEFERRED_INVALID_VALUE', message: /"culprit"/ }, label)
      }
    })
    t.strictSame(await browser.json(url), { culprit: 'before' })
  })

  t.test('the size limit counts UTF-8 bytes of the whole batch, and the batch stays', async t => {
    const { browser } = await start(t, {
      options: { maxBatchBytes: Buffer.byteLength('{"a":1,"b":"éé"}') }
    })
    const url = await browser.redirectAfter((request, reply) => {
      reply.deferred('a', 1).deferred('b', 'xxxx').deferred('b', 'éé')
      const onReplacing = thrown(() => reply.deferred('b', 'ééx'))
      t.match(onReplacing, { code: 'FST_DEFERRED_TOO_LARGE', message: /"b".*maxBatchBytes/ })
      const onAdding = thrown(() => reply.deferred('c', 1))
      t.match(onAdding, { code: 'FST_DEFERRED_TOO_LARGE' })
    })
    const next = await browser.redirectAfter((request, reply) => {
      reply.deferred('c', reply.deferred('b'))
    }, url)
    t.strictSame(await browser.json(next), { a: 1, c: 'éé' }, 'a taken value frees its room')
  })
}
