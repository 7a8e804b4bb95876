// In a file, since helmet's Content-Security-Policy refuses inline handlers.
document.addEventListener('click', ({ target }) =>
  target.closest('.message button')?.parentNode.remove()
)
