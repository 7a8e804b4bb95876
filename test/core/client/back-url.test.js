import Fastify from 'fastify'
import { backUrl } from 'fastify-deferred'
import t from 'tap'
import { navigation } from '../../support/headers.js'
import { buildRouted } from '../../support/routed-app.js'

t.test('backUrl gives only a path of this site, and never the URL of a GET itself', async t => {
  const { browser } = await buildRouted(t)
  const cases = {
    'an unknown scheme': { referer: 'httpx:https://other.example/', expected: 'fallback' },
    'a blob': { referer: 'blob:http://localhost/books', expected: 'fallback' },
    'the same query, spelt otherwise': {
      referer: 'http://localhost/books?q=a+b',
      expected: 'fallback'
    },
    'the same path, with two slashes': {
      referer: 'http://localhost//books?q=a%20b',
      expected: 'fallback'
    },
    'another query': { referer: 'http://localhost/books?q=c', expected: '/books?q=c' },
    'the same URL, from a POST': {
      referer: 'http://localhost/books?q=a+b',
      expected: '/books?q=a+b',
      method: 'POST'
    }
  }
  for (const [label, { referer, expected, method = 'GET' }] of Object.entries(cases)) {
    const goBack = request => ({ back: backUrl(request, 'fallback') })
    const request = { ...navigation('/', { referer }), method }
    t.strictSame(await browser.json('/books?q=a%20b', goBack, request), { back: expected }, label)
  }

  const bare = Fastify().get('/', request => backUrl(request, '/'))
  const { body } = await bare.inject({ url: '/', headers: { referer: 'http://localhost/books' } })
  t.equal(body, '/books', 'outside the scope of the plugin')
})
