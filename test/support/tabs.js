import { setImmediate as nextTurn } from 'node:timers/promises'

/** The routes that `runTabs` drives. */
export function addTabRoutes(app) {
  app.post('/save/:text', (request, reply) =>
    reply.deferred('notice', request.params.text).redirect('/show', 303)
  )
  app.get('/show', (request, reply) => Object.values(reply.allDeferred()))
  // Writing makes every kind of session save itself.
  app.get('/poll', (request, reply) => {
    request.session?.set('polled', Date.now())
    return Object.values(reply.allDeferred())
  })
}

/**
 * Each tab posts, follows its redirect and reloads, over and over, all in one session.
 * A message is right if its own page shows it alone and no other page ever shows it.
 */
export async function runTabs(browser, { tabs, messages, poller }) {
  const showings = new Map()
  const arrived = new Set()
  async function visit(url) {
    // In a browser, other tabs' replies change the cookies between one request and the next.
    await nextTurn()
    const texts = await browser.json(url)
    for (const text of texts) showings.set(text, (showings.get(text) ?? 0) + 1)
    return texts
  }

  async function tab(number) {
    for (let round = 0; round < messages / tabs; round++) {
      const text = `${number}-${round}`
      const { location } = await browser.go(`/save/${text}`, undefined, { method: 'POST' })
      const texts = await visit(location)
      if (texts.join() === text) arrived.add(text)
      await visit(location)
    }
  }

  // The session exists before the tabs open, as it does for anyone who has loaded a page.
  const first = await browser.go('/save/first', undefined, { method: 'POST' })
  await browser.json(first.location)

  const state = { polling: poller, polls: 0 }
  async function runAllTabs() {
    try {
      await Promise.all(Array.from({ length: tabs }, (_, number) => tab(number)))
    } finally {
      state.polling = false
    }
  }
  async function poll() {
    while (state.polling) {
      await visit('/poll')
      state.polls++
    }
  }
  await Promise.all([runAllTabs(), poll()])

  return {
    right: Array.from(arrived).filter(text => showings.get(text) === 1).length,
    lost: messages - showings.size,
    shownAgain: Array.from(showings.values()).filter(count => count > 1).length,
    polled: state.polls > 0
  }
}

export const EIGHT_TABS = { tabs: 8, messages: 1600, poller: true }
export const ALL_RIGHT = { right: 1600, lost: 0, shownAgain: 0, polled: true }
