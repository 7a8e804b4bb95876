// For speed, some functions have a short way of their own. Each must agree with the general way.
import assert from 'node:assert/strict'
import { parseCookie } from 'cookie'
import fc from 'fast-check'
import Fastify from 'fastify'
import t from 'tap'
import { toIsoText } from '../../dist/base/iso-text.js'
import { newToken } from '../../dist/core/batch/token.js'
import { byteSize, serialize } from '../../dist/core/batch/values.js'
import { cookiesWithPrefix } from '../../dist/core/http/sent-cookies.js'
import { hasQuery, splitAnyQuery, splitLoneToken } from '../../dist/core/http/url.js'
import {
  hasStart,
  listBatchCookies,
  toBase36,
  unsealBatch
} from '../../dist/core/storage/cookies/batch-cookie.js'
import { newNonce } from '../../dist/core/storage/cookies/nonces.js'
import { peekHeaders } from '../../dist/host/reply.js'

const SETTINGS = { seed: 20261224, numRuns: 3000 }
const TOKEN = 'Ab_-'.repeat(5) + 'z'

const madeOf = (...pieces) =>
  fc.array(fc.constantFrom(...pieces), { maxLength: 8 }).map(chosen => chosen.join(''))

function holds(t, arbitraries, check) {
  t.doesNotThrow(() => fc.assert(fc.property(...arbitraries, check), SETTINGS))
}

t.test('a lone token is split off as in any other query', async t => {
  const path = madeOf('/', 'a', '#', '?', '&', '%', ' ', 'dpdid')
  const param = fc.constantFrom('?dpdid=', '?mid=', '?dpdix=', '?dpdid&', '&dpdid=')
  const value = fc.constantFrom(TOKEN, TOKEN.replace('z', '&'), TOKEN.replace('z', ' '), 'short')
  let shortWays = 0
  holds(t, [path, param, value, fc.constantFrom('dpdid', 'mid')], (path, param, value, name) => {
    const short = splitLoneToken(path + param + value, name)
    if (short === undefined) return
    shortWays += 1
    assert.deepEqual(short, splitAnyQuery(path + param + value, name))
  })
  t.ok(shortWays > 20, `${shortWays} URLs took the short way`)
})

t.test('a URL without a query has no token', async t => {
  holds(t, [madeOf('/', ';', '#', '?', '&', '%3F', `dpdid=${TOKEN}`)], url => {
    if (!hasQuery(url)) assert.deepEqual(splitAnyQuery(url, 'dpdid'), { rest: url, values: [] })
  })
})

t.test('a plain key has the JSON and the size that JSON.stringify gives it', async t => {
  const key = fc.oneof(madeOf('a', '~m:', '_', '"', '\\', '\n', 'é', '\ud800'), fc.string())
  holds(t, [key], key => {
    const values = new Map([[key, '1']])
    const expected = `{${JSON.stringify(key)}:1}`
    assert.equal(serialize(values), expected)
    assert.equal(byteSize(values), Buffer.byteLength(expected))
  })
})

t.test('our cookies are found as the library `cookie` finds them', async t => {
  const header = madeOf('ours.1=', 'ours.2', 'xours.1=', 'a=', '; ', ';', '=', ' ', '\t', 'v', '"')
  holds(t, [header], header => {
    const all = Object.entries(parseCookie(header, { decode: value => value }))
    const expected = all.filter(([name]) => /^ours\.[\w.]*$/.test(name))
    assert.deepEqual(Array.from(cookiesWithPrefix(header, 'ours.')), expected)
  })
})

t.test('base64url counts as exact just when it survives decoding', async t => {
  const alphabet = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_+/=.'
  // This cipher opens any text, so only the check of the text's spelling can refuse a cookie.
  const expiry = toBase36(Date.now() + 3_600_000)
  const cipher = { decrypt: () => `key.${expiry}.{}` }
  function isAccepted(text) {
    const sent = new Map([['deferred~a', `2.${TOKEN}.${expiry}.${text}`]])
    const [cookie] = listBatchCookies({ listCookies: () => sent })
    return unsealBatch(cipher, { key: 'key' }, cookie) !== undefined
  }
  holds(t, [madeOf(...alphabet)], text => {
    const survives = Buffer.from(text, 'base64url').toString('base64url') === text
    // An empty text survives too, but a cookie without its last part is damaged.
    assert.equal(isAccepted(text), survives && text !== '')
  })
})

t.test('a name that no batch cookie can have is passed over', async t => {
  const longest = 'deferred~'.padEnd(64, 'a')
  const names = ['deferred~a', longest, `${longest}a`, 'deferred~a.b', 'deferred~a b', 'deferred~é']
  const header = names.map(name => `${name}=1`).join('; ')
  const head = { listCookies: prefix => cookiesWithPrefix(header, prefix) }
  t.strictSame(
    listBatchCookies(head).map(({ name }) => name),
    ['deferred~a', longest]
  )
})

t.test('a start is found as startsWith finds it', async t => {
  const text = madeOf('a', '.', 'é', '\ud800')
  holds(t, [text, text], (text, start) => {
    assert.equal(hasStart(text, start), text.startsWith(start))
  })
})

t.test('a look at the headers finds what getHeaders gives', async t => {
  const app = Fastify()
  t.teardown(() => app.close())
  app.post('/', (request, reply) => {
    for (const [where, name, value] of request.body) {
      if (where === 'raw') reply.raw.setHeader(name, value)
      else reply.header(name, value)
    }
    assert.deepEqual({ ...peekHeaders(reply) }, reply.getHeaders())
    return 'same'
  })
  const change = fc.tuple(
    fc.constantFrom('raw', 'reply'),
    fc.constantFrom('x-a', 'X-A', 'set-cookie'),
    fc.constantFrom('1', '2')
  )
  const property = fc.asyncProperty(fc.array(change, { maxLength: 4 }), async payload => {
    assert.equal((await app.inject({ method: 'POST', url: '/', payload })).body, 'same')
  })
  await t.resolves(fc.assert(property, { ...SETTINGS, numRuns: 200 }))
})

t.test('no nonce repeats, also when the pool is filled again', async t => {
  const nonces = Array.from({ length: 1000 }, newNonce).map(nonce => nonce.toString('hex'))
  const lengths = new Set(nonces.map(nonce => nonce.length))
  t.strictSame(
    { distinct: new Set(nonces).size, lengths },
    { distinct: 1000, lengths: new Set([24]) }
  )
})

t.test('tokens of mixed lengths never repeat, also when the pool is filled again', async t => {
  const tokens = []
  for (let n = 0; n < 5000; n++) tokens.push(newToken(), newToken(11))
  const misshapen = tokens.filter(
    (token, index) => !(index % 2 === 0 ? /^[\w-]{21}$/ : /^[\w-]{11}$/).test(token)
  )
  // A token that was cut from the same text as another would share its start or its end.
  const ends = tokens.flatMap(token => [token.slice(0, 10), token.slice(-10)])
  t.strictSame(
    { misshapen, distinctEnds: new Set(ends).size },
    { misshapen: [], distinctEnds: 20_000 }
  )
})

t.test('an expiry has the texts that Date and Number give it', async t => {
  // From 2001 to beyond the largest ttl. The second time is often in the first one's minute.
  const time = fc.integer({ min: 1e12, max: 2e15 })
  holds(t, [time, fc.nat(60_000)], (first, later) => {
    for (const each of [first, first + later]) {
      assert.equal(toIsoText(new Date(each)), new Date(each).toISOString())
      assert.equal(toBase36(each), each.toString(36))
    }
  })
})
