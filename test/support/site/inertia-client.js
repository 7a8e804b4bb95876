// What a framework's adapter does, without the framework. The recipe's listener is appended to this.
import { router } from '@inertiajs/core'

const initialPage = JSON.parse(document.querySelector('script[data-page=app]').textContent)
const status = document.querySelector('[role=status]')

export function show({ text }) {
  status.append(
    Object.assign(document.createElement('p'), { className: 'message', textContent: text })
  )
}

async function swapComponent({ page }) {
  status.replaceChildren()
  document.querySelector('h1').textContent = page.component
  setTimeout(() => {
    document.querySelector('main').dataset.render = Math.random()
  })
}

window.router = router
router.init({ initialPage, resolveComponent: name => name, swapComponent })
