/* global history, location, addEventListener */

// The token has done its job, and would only clutter a bookmark.
const url = new URL(location.href)
if (url.searchParams.has('dpdid')) {
  url.searchParams.delete('dpdid')
  history.replaceState(history.state, '', url)
}

for (const message of document.querySelectorAll('.message')) {
  const button = message.querySelector('button')
  button.hidden = false
  button.addEventListener('click', () => message.remove())
  // Back may restore the whole page from memory, without asking the server.
  addEventListener('pagehide', () => message.remove())
}
