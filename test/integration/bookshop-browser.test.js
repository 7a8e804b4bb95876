import axe from 'axe-core'
import t from 'tap'
import { startBookshop } from '../support/bookshop.js'
import { launchChromium } from '../support/browsers.js'
import { gate } from '../support/gate.js'
import { launchNode } from '../support/run.js'
import { startRedis } from '../support/servers.js'

const chromium = await launchChromium()
t.teardown(() => chromium.close())

const messages = page => page.locator('[role=status] li p').allTextContents()
const titles = page => page.locator('.books h2').allTextContents()
const address = page =>
  page.evaluate(() => globalThis.location.pathname + globalThis.location.search)

async function valuesOf(page, ...labels) {
  const values = {}
  for (const label of labels) values[label] = await page.getByLabel(label).inputValue()
  return values
}

async function press(page, name, role = 'button') {
  await Promise.all([
    page.waitForEvent('load'),
    page.getByRole(role, { name, exact: true }).click()
  ])
}

async function signIn(page, username, password = 'mypass') {
  await page.getByLabel('Username').fill(username)
  await page.getByLabel('Password').fill(password)
  await press(page, 'Sign in')
}

async function fillBook(page, title, rating = '4', author = 'Anonymous') {
  await page.getByLabel('Title').fill(title)
  await page.getByLabel('Rating').selectOption(rating)
  await page.getByLabel('Author 1').fill(author)
}

/** A browser profile of its own. Gives a function that opens tabs in it. */
async function profile(t, origin, options) {
  const context = await chromium.newContext({ baseURL: origin, ...options })
  t.teardown(() => context.close())
  context.on('weberror', error => t.fail(`A script failed: ${error.error()}`))
  return async url => {
    const page = await context.newPage()
    await page.goto(url)
    return page
  }
}

function stories(t, shop) {
  async function signedIn(t, username, options) {
    const open = await profile(t, shop.origin, options)
    const page = await open('/login')
    await signIn(page, username)
    return { open, page }
  }

  t.test('two tabs submit at once while a third polls, and each shows its own message', async t => {
    const { open, page: poller } = await signedIn(t, 'test01')
    const polling = poller.evaluate(async () => {
      const seen = { polls: 0, messages: 0 }
      while (!globalThis.stopPolling) {
        if ((await (await fetch('/books')).text()).includes('data-deferred')) seen.messages++
        seen.polls++
      }
      return seen
    })

    const tabs = [await open('/books/new'), await open('/books/new')]
    for (let round = 0; round < 3; round++) {
      const gates = tabs.map(() => gate())
      for (const [n, tab] of tabs.entries()) {
        await tab.goto('/books/new')
        await fillBook(tab, `Tab ${n}, round ${round}`)
        await tab.route('**/books', route => gates[n].pass().then(() => route.continue()), {
          times: 1
        })
      }
      const submitted = Promise.all(tabs.map(tab => press(tab, 'Save')))
      await Promise.all(gates.map(held => held.reached))
      for (const held of gates) held.open()
      await submitted
      t.strictSame(await Promise.all(tabs.map(messages)), [
        [`Added “Tab 0, round ${round}”.`],
        [`Added “Tab 1, round ${round}”.`]
      ])
    }

    await poller.evaluate(() => {
      globalThis.stopPolling = true
    })
    const seen = await polling
    t.ok(seen.polls > 0)
    t.equal(seen.messages, 0)
  })

  for (const javaScriptEnabled of [true, false]) {
    t.test(
      `reload and Back do not show a message again, ${javaScriptEnabled ? 'with' : 'without'} JavaScript`,
      async t => {
        const { page } = await signedIn(t, 'test01', { javaScriptEnabled })
        t.strictSame(await messages(page), ['Signed in as test01.'])
        t.match(page.url(), javaScriptEnabled ? /\/books$/ : /\/books\?dpdid=/)
        await page.reload()
        t.strictSame(await messages(page), [])

        await press(page, 'Add a sample by URL')
        t.strictSame(await messages(page), ['Added “The Time Machine”.'])
        await press(page, 'Add a book', 'link')
        await page.goBack({ waitUntil: 'commit' })
        await page.getByRole('heading', { name: 'Books', exact: true }).waitFor()
        t.strictSame(await messages(page), [])

        await page.goto('/books')
        await press(page, 'Delete The Time Machine')
        t.strictSame(await messages(page), ['Deleted “The Time Machine”.'])
      }
    )
  }

  t.test('Back from a page that sets no cookie does not show a message again', async t => {
    const { page } = await signedIn(t, 'test01')
    await page.goto('/style.css')
    await page.goBack({ waitUntil: 'commit' })
    await page.getByRole('heading', { name: 'Books', exact: true }).waitFor()
    t.strictSame(await messages(page), [])
  })

  t.test('a visitor signs in, lands on the page they wanted, and signs out', async t => {
    const page = await (await profile(t, shop.origin))('/books?title=middle')
    const cookie = async () =>
      (await page.context().cookies()).find(({ name }) => name === 'sessionId').value
    t.strictSame(await messages(page), ['Please sign in first.'])

    await signIn(page, 'test02', 'not it')
    t.strictSame(await messages(page), ['Wrong username or password.'])
    t.strictSame(await valuesOf(page, 'Username', 'Password'), { Username: 'test02', Password: '' })
    await signIn(page, 'test03')
    t.strictSame(await messages(page), ['This account is inactive.'])

    const anonymous = await cookie()
    await signIn(page, 'test02')
    const signed = await cookie()
    t.strictSame(
      { address: await address(page), messages: await messages(page), titles: await titles(page) },
      {
        address: '/books?title=middle',
        messages: ['Signed in as test02.'],
        titles: ['Middlemarch']
      }
    )
    await page.getByRole('button', { name: 'Dismiss' }).click()
    t.strictSame(await messages(page), [])

    await press(page, 'Sign out')
    t.strictSame(
      { address: await address(page), messages: await messages(page) },
      { address: '/login', messages: ['You have signed out.'] }
    )
    t.equal(
      new Set([anonymous, signed, await cookie()]).size,
      3,
      'each step has a session of its own'
    )
  })

  t.test('a plain user is refused by the template, the route and the model', async t => {
    const { page } = await signedIn(t, 'test02')
    t.equal(await page.getByText(/^(Edit|Delete|Add a)/).count(), 0)

    await page.locator('header form').evaluate(form => {
      form.action = '/books/1/delete'
    })
    await press(page, 'Sign out')
    t.strictSame(await messages(page), ['Only admins can delete books.'])
    t.ok((await titles(page)).includes('Frankenstein'))

    for (const url of ['/books/1/edit', '/books/new']) {
      t.strictSame(
        {
          status: (await page.goto(url)).status(),
          heading: await page.locator('h1').textContent(),
          messages: await messages(page)
        },
        { status: 403, heading: 'Permission denied', messages: [] },
        url
      )
    }
    await press(page, 'Back to the books', 'link')
    t.strictSame(
      await messages(page),
      ['To add or edit books, sign in as an admin.'],
      'the link carries its message'
    )
  })

  t.test('an invalid form comes back as typed, with an error at each field', async t => {
    const { open } = await signedIn(t, 'test01')
    const page = await open('/books/new')
    const fields = () =>
      valuesOf(page, 'Title', 'Author 1', 'Author 2', 'Published', 'Price', 'Rating')
    const errors = () => page.locator('.field-error').allTextContents()
    const author = 'Zoë "Z" </input> 東京 😀'

    await fillBook(page, '  ', '', '')
    await page.getByLabel('Author 2').fill(author.repeat(9))
    await page.getByLabel('Published').fill('1066-10-14')
    await page.getByLabel('Price').fill('12,50')
    const typed = await fields()
    await press(page, 'Save')
    t.strictSame(await fields(), typed)
    t.strictSame(await page.locator('[aria-invalid] + .field-error').allTextContents(), [
      'Enter a title.',
      'Keep each author to 100 characters.',
      'Enter a date from 1450 to 2100.',
      'Enter a price from 0 to 100,000, such as 12.50.',
      'Choose a rating from 1 to 5.'
    ])
    await page.getByRole('link', { name: 'Keep each author' }).click()
    t.equal(await page.evaluate(() => document.activeElement.name), 'authors[1]')

    await fillBook(page, 'Draft', '2', '')
    await page.getByLabel('Author 2').fill(author)
    await page.getByLabel('Author 3').fill('Mark Twain')
    await page.getByLabel('Published').fill('1873-12-23')
    await page.getByLabel('Price').fill('0.07')
    await press(page, 'Save')
    for (const visit of ['as saved', 'after an untouched save']) {
      await press(page, 'Edit Draft', 'link')
      const expected = {
        Title: 'Draft',
        'Author 1': author,
        'Author 2': 'Mark Twain',
        Published: '1873-12-23',
        Price: '0.07',
        Rating: '2'
      }
      t.strictSame(await fields(), expected, visit)
      await press(page, 'Save')
    }

    await press(page, 'Edit Draft', 'link')
    await fillBook(page, 'Final', '5', '')
    await page.getByLabel('Author 2').fill('')
    await press(page, 'Save')
    t.hasStrict(await fields(), { Title: 'Final', 'Author 1': '', 'Author 2': '', Rating: '5' })
    t.strictSame(await errors(), ['Enter at least one author.'])
    await page.getByLabel('Author 1').fill('Mark Twain')
    await press(page, 'Save')
    t.strictSame(
      { messages: await messages(page), newest: (await titles(page))[0] },
      { messages: ['Saved “Final”.'], newest: 'Final' }
    )
  })

  t.test('an edit comes back without a Referer, and its summary has the focus', async t => {
    const { open } = await signedIn(t, 'test01')
    const page = await open('/books/2/edit')
    const choices = async () => ({
      signed: await page.getByLabel('Signed copy').isChecked(),
      genres: await page.locator('[multiple] :checked').allTextContents()
    })
    await page.getByLabel('Signed copy').check()
    await page.getByLabel('Genres').selectOption(['Classic', 'Satire'])
    await press(page, 'Save')
    await page.goto('/books/2/edit')
    t.strictSame(await choices(), { signed: true, genres: ['Classic', 'Satire'] })

    await page.getByLabel('Signed copy').uncheck()
    await page.getByLabel('Genres').selectOption([])
    await page.getByLabel('Title').fill('')
    const [request] = await Promise.all([page.waitForRequest('**/books/2'), press(page, 'Save')])
    t.strictSame(
      {
        referer: request.headers().referer ?? '',
        address: await address(page),
        ...(await choices())
      },
      { referer: '', address: '/books/2/edit', signed: false, genres: [] }
    )

    await page.getByLabel('Genres').selectOption(['Adventure', 'Classic', 'Horror', 'Travel'])
    await press(page, 'Save')
    await page.locator('.summary:focus').waitFor()
    t.strictSame(await page.locator('.summary a').allTextContents(), [
      'Enter a title.',
      'Choose up to 3 genres.'
    ])
    await page.evaluate(axe.source)
    t.strictSame(
      await page.evaluate(async () =>
        (await window.axe.run()).violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`)
      ),
      []
    )
    await page.getByRole('link', { name: 'Choose up to 3 genres.' }).click()
    t.equal(await page.evaluate(() => document.activeElement.name), 'genres')
  })

  t.test('markup stays text, htmx deletes the book, and a second tab is told so', async t => {
    const { open } = await signedIn(t, 'test01')
    const title = '<img src=x onerror="boom()"> \'); DROP TABLE books;-- &amp; <%= 1 %>'
    const page = await open('/books/new')
    await fillBook(page, title)
    await press(page, 'Save')
    t.strictSame(
      {
        messages: await messages(page),
        newest: (await titles(page))[0],
        images: await page.locator('img').count()
      },
      { messages: [`Added “${title}”.`], newest: title, images: 0 }
    )

    const stale = await open('/books')
    const [response] = await Promise.all([
      page.waitForResponse('**/delete'),
      press(page, `Delete ${title}`)
    ])
    t.equal(response.status(), 200)
    t.match(response.headers()['hx-redirect'], /^\/books\?dpdid=/)
    t.strictSame(await messages(page), [`Deleted “${title}”.`])
    await press(stale, `Delete ${title}`)
    t.strictSame(await messages(stale), ['That book has already been deleted.'])
  })

  t.test('every page fits a phone', async t => {
    const { page } = await signedIn(t, 'test01', { viewport: { width: 320, height: 640 } })
    for (const url of ['/books', '/books/new', '/login', '/nowhere']) {
      await page.goto(url)
      t.equal(await page.evaluate(() => document.documentElement.scrollWidth), 320, url)
    }
  })
}

t.test('the bookshop on the memory store', async t => stories(t, await startBookshop(t)))

t.test('the bookshop on Redis', async t => {
  const redis = await startRedis()
  t.teardown(() => redis.stop())
  stories(t, await startBookshop(t, { REDIS_URL: redis.url }))
})

t.test('the one-file example greets each tab once', async t => {
  const example = await launchNode(['--import', 'tsx', 'examples/basic.ts'])
  t.teardown(() => example.stop())
  const open = await profile(t, example.origin)
  const tabs = [await open('/'), await open('/')]
  const greetings = () => Promise.all(tabs.map(tab => tab.getByRole('status').allTextContents()))
  for (const [n, tab] of tabs.entries()) await tab.getByLabel('Your name').fill(`<b>${n}</b>`)
  await Promise.all(tabs.map(tab => press(tab, 'Greet')))
  t.strictSame(await greetings(), [['Hello, <b>0</b>'], ['Hello, <b>1</b>']])
  await Promise.all(tabs.map(tab => tab.reload()))
  t.strictSame(await greetings(), [[], []])

  const [tab] = tabs
  await tab.getByLabel('Your name').fill('n'.repeat(101))
  await press(tab, 'Greet')
  t.equal(await tab.getByLabel('Your name').inputValue(), 'n'.repeat(101))
  t.match(await tab.locator('form b').textContent(), /100 characters/)
})
