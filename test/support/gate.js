/**
 * Stops whoever calls `pass()` until the test calls `open()`. The promise `reached` says that
 * someone is waiting.
 */
export function gate() {
  let arrive, release
  const reached = new Promise(resolve => {
    arrive = resolve
  })
  const opened = new Promise(resolve => {
    release = resolve
  })
  return {
    reached,
    open: release,
    pass() {
      arrive()
      return opened
    }
  }
}

/** Loads the session now, and saves that stale copy when `finish` is called. */
export async function slowRequest(browser) {
  const held = gate()
  const response = browser.json('/slow', async request => {
    await held.pass()
    request.session?.set('slow', true)
    return {}
  })
  await held.reached
  return {
    async finish() {
      held.open()
      await response
    }
  }
}

/**
 * Starts two tabs that will each defer their own number as `tab`. Both have loaded the session when
 * this returns, and each waits at its gate. `tabs` are promises of the URLs that they are sent to.
 */
export async function startOverlappingTabs(browser) {
  const gates = [gate(), gate()]
  const tabs = gates.map((held, tab) =>
    browser.redirectAfter(async (request, reply) => {
      await held.pass()
      reply.deferred('tab', tab)
    })
  )
  await Promise.all(gates.map(held => held.reached))
  return { gates, tabs }
}

/** Starts two overlapping tabs, and lets both go on at once. Returns the URL of each redirect. */
export async function deferInOverlappingTabs(browser) {
  const { gates, tabs } = await startOverlappingTabs(browser)
  for (const held of gates) held.open()
  return Promise.all(tabs)
}
