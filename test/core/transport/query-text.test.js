// Adding the token to any target changes nothing else that a browser sees.
import fc from 'fast-check'
import t from 'tap'
import { withToken } from '../../../dist/core/transport/add-token.js'
import { mayReceiveToken } from '../../../dist/core/transport/allowed-hosts.js'

const TOKEN = 'T'.repeat(21)
const base = { protocol: 'https', host: 'shop.example:8443', originalUrl: '/books/list?page=2' }
const here = `https://${base.host}${base.originalUrl}`

// Random text seldom lands on the characters that matter, so most targets are made of those.
const piece = fc.constantFrom(
  ...['/', '//', '\\', '?', '&', '=', '#', ':', '@', '.', '..', ';', '+'],
  ...[' ', '\t', '\n', '%', '%20', '%23', 'é', 'a', '1'],
  ...['dpdid', 'dpdid=old', '%64pdid', 'dp\tdid', 'xdpdid'],
  ...['http:', 'https:', 'javascript:', 'shop.example', 'other.example', 'ok.example']
)
const target = fc.oneof(
  { weight: 8, arbitrary: fc.array(piece, { maxLength: 10 }).map(pieces => pieces.join('')) },
  {
    weight: 1,
    arbitrary: fc.webUrl({ withQueryParameters: true, withFragments: true, size: 'small' })
  },
  { weight: 1, arbitrary: fc.string() }
)
const webTarget = target.filter(text => /^https?:$/.test(URL.parse(text, here)?.protocol))

const check = (arbitrary, predicate) => () =>
  fc.assert(fc.property(arbitrary, predicate), { seed: 20240229, numRuns: 5000 })
const add = text => withToken(text, base, 'dpdid', TOKEN)

function withoutToken(text) {
  const url = new URL(text, here)
  url.searchParams.delete('dpdid')
  return url.href
}

t.doesNotThrow(
  check(webTarget, text => new URL(add(text), here).searchParams.getAll('dpdid').join() === TOKEN),
  'a browser finds the token exactly once'
)

t.doesNotThrow(
  check(webTarget, text => withoutToken(add(text)) === withoutToken(text)),
  'a browser sees nothing else change'
)

t.doesNotThrow(
  check(webTarget, text => add(add(text)) === add(text)),
  'adding it again changes nothing'
)

t.doesNotThrow(
  check(
    webTarget.filter(text => !/did/.test(text) && new URL(text, here).search !== '?page=2'),
    text => {
      const added = add(text)
      return ['', '?', '&'].some(joint => added.replace(`${joint}dpdid=${TOKEN}`, '') === text)
    }
  ),
  'the rest stays byte for byte'
)

t.doesNotThrow(
  check(target, text => {
    const url = URL.parse(text, here)
    const isWeb = url !== null && /^https?:$/.test(url.protocol)
    const trusted = isWeb && ['shop.example', 'ok.example'].includes(url.hostname)
    return mayReceiveToken(text, base, ['ok.example']) === trusted
  }),
  'the token goes exactly where a browser would stay on a trusted host'
)

t.equal(
  withToken('#top', { ...base, originalUrl: '/books' }, 'dpdid', TOKEN),
  `?dpdid=${TOKEN}#top`,
  'a fragment alone stays on the page'
)
