import type { FastifyInstance } from 'fastify'
import { Conflict } from '../base/errors.js'

/** Reserves a name in this scope and its children, so that two entry points cannot share it by accident. */
export function claim (app: FastifyInstance, what: string, fix: string): void {
  const mark = Symbol.for(`fastify-deferred: ${what}`)
  if (app.hasDecorator(mark)) throw new Conflict(what, fix)
  app.decorate(mark, true)
}
