// The plugin's own cookies, as a `Browser` holds them or a reply sets them.
function heldWithPrefix(browser, prefix) {
  const cookies = Array.from(browser.cookies, ([name, value]) => ({ name, value }))
  return cookies.filter(({ name }) => name.startsWith(prefix))
}

export const heldBatchCookies = browser => heldWithPrefix(browser, 'deferred~')

export const heldTokenCookies = browser => heldWithPrefix(browser, 'dpdid.')

export const tokenCookieLines = ({ setCookies }) =>
  setCookies.filter(line => line.startsWith('dpdid.'))

/** The length of a Cookie header that has these cookies. */
export function headerLength(cookies) {
  return cookies.map(({ name, value }) => `${name}=${value}`).join('; ').length
}
