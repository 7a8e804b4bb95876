// Copies what a visitor typed, before the app's hooks and the validator change it.
import type { FastifyRequest } from 'fastify'
import { isRecord } from '../../../base/helpers.js'
import { copyFields, type Fields } from '../fields.js'
import { toSteps } from '../paths.js'
import { submissionOf } from './submission.js'

/**
 * Call this ahead of each `preValidation` hook, and after the last. Returns whether it took the
 * copy.
 *
 * Most bodies are there from the start, but @fastify/multipart fills the body in such a hook. That
 * hook may fail halfway, so an empty body counts as what was typed only after the last hook.
 */
export function captureTyped(
  request: FastifyRequest,
  maxBytes: number,
  when: 'beforeHook' | 'afterLastHook'
): boolean {
  const submission = submissionOf(request)
  if (submission.typed !== undefined) return false
  const fields = copyFields(request.body, maxBytes)
  if (when === 'beforeHook' && !holdsAnything(fields)) return false
  submission.typed = fields
  return true
}

/** Call this after the last `preValidation` hook. Fields that the hooks added come back too. */
export function captureAdded(request: FastifyRequest, maxBytes: number): void {
  const submission = submissionOf(request)
  const { typed } = submission
  const { body } = request
  // If the copy is not whole, a field that it lacks may have been sent and then changed.
  if (!typed?.isWhole || !isRecord(body)) return

  // A hook that turns `author[name]` into an object `author` has added nothing.
  const sentNames = new Set(Object.keys(typed.values).flatMap(name => [name, toSteps(name)[0]]))
  const addedEntries = Object.entries(body).filter(([name]) => !sentNames.has(name))
  const added = copyFields(Object.fromEntries(addedEntries), maxBytes)
  submission.typed = { ...typed, values: { ...typed.values, ...added.values } }
}

function holdsAnything({ values, isWhole }: Fields): boolean {
  return !isWhole || Object.keys(values).length > 0
}
