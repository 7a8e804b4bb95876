// Warns the programmer when a template reads a default that saving the form would change.
import type { FastifyRequest } from 'fastify'
import { LRUCache } from 'lru-cache'
import { MAX_NAME_LENGTH, toDotted, withoutRowIndexes } from '../paths.js'

const ADVICE = {
  noText:
    'has no text, so its input is empty and saving the form would erase it. ' +
    'Pass a text in its place, or give it a toString or an id',
  noDate:
    'is no date that can be read, so its input is empty and saving the form would erase it. ' +
    'Pass a Date, or a text such as 2026-03-04T10:30',
  ambiguousTime:
    'lies in the hour that is repeated when clocks go back. An input cannot say which of the two ' +
    "is meant, so saving the form would make it the earlier. timeZone: 'UTC' has no such hour"
}

export type Problem = keyof typeof ADVICE
export type Warn = (problem: Problem, path: string) => void

/** Logs each problem once for each field of each route. */
export class Warnings {
  // A template may take its paths from data, so the memory of them is bounded.
  readonly #logged = new LRUCache<string, true>({ max: 1000 })

  for(request: FastifyRequest): Warn {
    return (problem, path) => {
      const dotted = toDotted(path).slice(0, MAX_NAME_LENGTH)
      const key = JSON.stringify([request.routeOptions.url, problem, withoutRowIndexes(dotted)])
      if (this.#logged.has(key)) return
      this.#logged.set(key, true)
      request.log.warn(`deferredForm: the default of ${JSON.stringify(dotted)} ${ADVICE[problem]}`)
    }
  }
}
