// What browsers send with each kind of request. `from` is the path of the page that makes it.
const ORIGIN = 'http://localhost'

const fetchMetadata = (dest, mode, from) => ({
  'user-agent': 'Mozilla/5.0',
  accept: dest === 'document' ? 'text/html,*/*;q=0.8' : '*/*',
  'sec-fetch-dest': dest,
  'sec-fetch-mode': mode,
  'sec-fetch-site': from === undefined ? 'none' : 'same-origin',
  ...(from !== undefined && { referer: ORIGIN + from })
})

/** Without `from`, the address was typed. */
export const navigation = (from, more) => ({
  headers: { ...fetchMetadata('document', 'navigate', from), ...more }
})
export const script = (from, more) => ({
  headers: { ...fetchMetadata('empty', 'cors', from), ...more }
})
export const image = from => ({
  headers: { ...fetchMetadata('image', 'no-cors', from), accept: 'image/avif,*/*' }
})
export const htmx = (from, more) => script(from, { 'hx-request': 'true', ...more })
export const turbo = (from, id, more) =>
  script(from, { 'x-turbo-request-id': id, accept: 'text/html', ...more })
export const fromOutside = () =>
  navigation(undefined, { 'sec-fetch-site': 'cross-site', referer: 'https://pay.example/' })

/** A page load in Firefox that a service worker passes on. */
export const underWorker = from =>
  navigation(from, {
    'sec-fetch-dest': 'empty',
    'sec-fetch-mode': 'same-origin',
    'upgrade-insecure-requests': '1'
  })

export const post = request => ({ ...request, method: 'POST' })

const without = pattern => request => ({
  ...request,
  headers: Object.fromEntries(
    Object.entries(request.headers).filter(([name]) => !pattern.test(name))
  )
})
export const overPlainHttp = without(/^sec-fetch/)
export const withoutReferer = without(/^referer/)
