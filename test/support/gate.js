/** Stops whoever calls `pass()` until the test calls `open()`. `reached` says that someone is waiting. */
export function gate () {
  let arrive, release
  const reached = new Promise(resolve => { arrive = resolve })
  const opened = new Promise(resolve => { release = resolve })
  return {
    reached,
    open: release,
    pass () {
      arrive()
      return opened
    }
  }
}
