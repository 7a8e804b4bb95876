import { setImmediate as nextTurn } from 'node:timers/promises'
import { gate } from './gate.js'

/** Serialises and answers late, as a networked store does. Tests can hold or break single calls. */
export class SlowStore {
  records = new Map()
  calls = []
  #intercepts = []

  get(key, callback) {
    return this.#call('get', key, callback, () => JSON.parse(this.records.get(key) ?? 'null'))
  }

  set(key, record, callback) {
    const json = JSON.stringify(record)
    return this.#call('set', key, callback, () => {
      this.records.set(key, json)
    })
  }

  destroy(key, callback) {
    return this.#call('destroy', key, callback, () => {
      this.records.delete(key)
    })
  }

  /** Hands the next matching call to `handler`, which may answer it or `proceed`. */
  intercept(method, handler, pattern = /./) {
    this.#intercepts.push({ method, handler, pattern })
  }

  hold(method, pattern) {
    const held = gate()
    this.intercept(method, ({ proceed }) => held.pass().then(proceed), pattern)
    return held
  }

  #call(method, key, callback, work) {
    this.calls.push(`${method} ${key}`)
    const proceed = () => nextTurn().then(() => callback(null, work()))
    const index = this.#intercepts.findIndex(
      each => each.method === method && each.pattern.test(key)
    )
    if (index === -1) return proceed()
    const [{ handler }] = this.#intercepts.splice(index, 1)
    return handler({ key, callback, proceed })
  }
}
