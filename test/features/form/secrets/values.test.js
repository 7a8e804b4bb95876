// A value that is plainly a credential is left out whatever its field is called, and a value that
// only resembles one comes back. The credentials are made up, and put together at run time.
import t from 'tap'
import { build } from '../../../support/app.js'

const filler = length => 'x'.repeat(length)
const token = (prefix, length) => prefix + filler(length)
const https = (host, path) => `https://${host}/${path}`
const withLogin = (scheme, login, rest) => `${scheme}://${login}@${rest}`
const base64url = object => Buffer.from(JSON.stringify(object)).toString('base64url')
const pemLine = (edge, kind) => `-----${edge} ${kind}-----`
const pem = (kind, lineBreak = '\n') =>
  [pemLine('BEGIN', kind), filler(64), pemLine('END', kind)].join(lineBreak)

const JWT = [base64url({ alg: 'HS256' }), base64url({ sub: 'nobody' }), filler(43)].join('.')
const TOKEN = token('ghp_', 36)

const CREDENTIALS = {
  'a private key': pem('PRIVATE KEY'),
  'an SSH key from a textarea': pem('OPENSSH PRIVATE KEY', '\r\n'),
  'a PGP key': pem('PGP PRIVATE KEY BLOCK'),
  'a key pasted into one line': pem('RSA PRIVATE KEY', ' '),
  'a key inside prose': `Here it is:\n${pem('EC PRIVATE KEY')}\nThanks`,
  'a key inside JSON': JSON.stringify({ key: pem('PRIVATE KEY') }),
  'a database URL': withLogin('postgres', 'app:made-up', 'db.example/shop'),
  'a URL with no user': withLogin('redis', ':made-up', 'cache.example:6379'),
  'a URL with an address for a user': withLogin('smtp', 'a@shop.example:made-up', 'mail.example'),
  'a URL with two hosts': withLogin('mongodb', 'app:made-up', 'a.example:1,b.example:2/shop'),
  'a password in a query': `jdbc:mysql://db.example/shop?user=app&password=${filler(8)}`,
  'a Slack webhook': https('hooks.slack.com', 'services/T0/B0/x'),
  'a Discord webhook': https('discord.com', 'api/webhooks/1/x'),
  'a Teams connector': https('shop.webhook.office.com', 'webhookb2/x'),
  'a Teams workflow': https('x.logic.azure.com:443', 'workflows/x?sp=1&sig=x'),
  'a Google Chat webhook': https('chat.googleapis.com', 'v1/spaces/x/messages?key=x&token=x'),
  'a Telegram address': https('api.telegram.org', 'bot1:x/sendMessage'),
  'a Feishu webhook': https('open.feishu.cn', 'open-apis/bot/v2/hook/x'),
  'a DingTalk webhook': https('oapi.dingtalk.com', 'robot/send?access_token=x'),
  'a WeCom webhook': https('qyapi.weixin.qq.com', 'cgi-bin/webhook/send?key=x'),
  'a Zapier webhook': https('hooks.zapier.com', 'hooks/catch/1/x'),
  'a JWT': JWT,
  'a JWT with its scheme': `Bearer ${JWT}`,
  'a token with spaces around it': `  ${TOKEN}\n`,
  age: token('AGE-SECRET-KEY-1', 58).toUpperCase(),
  Anthropic: token('sk-ant-api00-', 40),
  AWS: token('AKIA', 16).toUpperCase(),
  DigitalOcean: 'dop_v1_' + '0'.repeat(64),
  Docker: token('dckr_pat_', 27),
  GitHub: token('github_pat_', 82),
  GitLab: token('glpat-', 20),
  Google: token('AIza', 35),
  'Hugging Face': token('hf_', 34),
  npm: token('npm_', 36),
  OpenAI: token('sk-proj-', 48),
  PyPI: token('pypi-AgE', 60),
  SendGrid: ['SG', filler(22), filler(43)].join('.'),
  Shopify: 'shpat_' + '0'.repeat(32),
  Slack: token('xoxb-0-', 24),
  Stripe: token('sk_test_', 24),
  Telegram: '0'.repeat(9) + token(':AA', 33),
  Vault: token('hvs.', 24)
}

const LOOKALIKES = {
  'a public key': pem('PUBLIC KEY'),
  'a certificate': pem('CERTIFICATE'),
  "a key's first line in a sentence": `It starts with ${pemLine('BEGIN', 'PRIVATE KEY')} as usual`,
  'a token in a sentence': `${TOKEN} has been revoked`,
  'a URL with a user alone': withLogin('ssh', 'git', 'code.example:22/shop.git'),
  'a URL with a port and an at sign': 'https://social.example:8443/@ada',
  'a URL with an address in its query': 'https://shop.example?to=mailto:ada@shop.example',
  'a link to a meeting': 'https://meet.example/j/1?pwd=x',
  'a link to a channel': https('discord.com', 'channels/1/2'),
  'a page about webhooks': https('api.slack.com', 'messaging/webhooks'),
  "an app's own webhook": 'https://shop.example/api/webhooks/1/orders',
  'a slug': 'sk-telecom-announces-its-results-for-the-third-quarter',
  'a variable': 'npm_package_config_some_rather_long_name',
  'a publishable key': token('pk_test_', 24),
  'JSON in base64': base64url({ page: 2, sort: 'title' }),
  'a host name': 'www.shop.example',
  'a UUID': '00000000-0000-4000-8000-000000000000',
  'a hash': 'ab12'.repeat(10),
  'six digits': '123456',
  'sixteen digits': '1234567812345670'
}

async function formAfter(browser, payload, errors) {
  const { form } = await browser.json(
    '/',
    (request, reply) => reply.deferForm(errors).allDeferred(),
    { method: 'POST', payload }
  )
  return form
}

t.test('a credential is left out of a field with an ordinary name', async t => {
  const { browser, logs } = await build(t)
  for (const [label, notes] of Object.entries(CREDENTIALS)) {
    const { values } = await formAfter(browser, { title: 'Dune', notes })
    t.strictSame(values, { title: 'Dune' }, label)
  }
  t.ok(
    logs.some(line => /"notes".*formKeep/.test(line.msg)),
    'the log names the field'
  )
  t.notMatch(JSON.stringify(logs), TOKEN, 'and not the value')
})

t.test('a value that only resembles a credential comes back', async t => {
  const { browser } = await build(t)
  for (const [label, notes] of Object.entries(LOOKALIKES)) {
    const { values } = await formAfter(browser, { notes })
    t.strictSame(values, { notes }, label)
  }
})

t.test('a credential is found in rows, and a list that has one is left out whole', async t => {
  const { browser } = await build(t)
  const payload = { headers: [{ name: 'X-Auth', value: JWT }], links: ['a', TOKEN], tags: ['b'] }
  const { values } = await formAfter(browser, payload)
  t.strictSame(values, { headers: [{ name: 'X-Auth' }], tags: ['b'] })
})

t.test("a credential is taken out of an error's text", async t => {
  const { browser } = await build(t)
  const { errors } = await formAfter(browser, { url: TOKEN }, { url: `${TOKEN} is no address` })
  t.strictSame(errors, { url: ['… is no address'] })
})

t.test('a credential is no password, so `repeat` beside it comes back', async t => {
  const { browser } = await build(t)
  const { values } = await formAfter(browser, { target: TOKEN, repeat: 'weekly' })
  t.strictSame(values, { repeat: 'weekly' })
})

t.test('formKeep brings back the field that it names, and no other', async t => {
  const { browser } = await build(t, { options: { formKeep: ['sample'] } })
  const { values } = await formAfter(browser, { sample: JWT, notes: JWT })
  t.strictSame(values, { sample: JWT })
})

t.test("a route's keep brings back the field that it names, and no other", async t => {
  const config = { deferForm: { keep: ['sample'] } }
  const { app } = await build(t, {
    after: app =>
      app.post('/decode', { config }, (request, reply) => reply.deferForm().allDeferred())
  })
  const payload = { sample: JWT, notes: JWT }
  const response = await app.inject({ method: 'POST', url: '/decode', payload })
  t.strictSame(response.json().form.values, { sample: JWT })
})
