// Decides whether a field is a secret. The app's word comes first, and then the field's name.
import { isRowIndex, toSteps, withoutRowIndexes } from '../paths.js'

/**
 * - `omitted`: the app has said that the field is never stored
 * - `kept`: the app has said that the field is no secret
 * - `excused`: the name is in `formKeep`, and nothing else in it suggests a secret
 * - `secret` and `ordinary`: what the field's name suggests
 */
export type Secrecy = 'omitted' | 'kept' | 'excused' | 'secret' | 'ordinary'

/** Takes a field's whole path, such as `cards.0.number`. */
export type Judge = (path: string) => Secrecy

/** The plugin's tests of a field's path. */
export interface NameTests {
  /** Whether the path looks like that of a secret, given `formOmit` and `formKeep`. */
  isSecret: (path: string) => boolean
  /** Whether the path has a name from `formOmit`. */
  isOmitted: (path: string) => boolean
  /** Whether the path has a name from `formKeep`. */
  isExcused: (path: string) => boolean
}

/** A route's own lists of paths, in which `*` stands for any one step. */
interface RouteLists {
  keep: readonly string[]
  omit: readonly string[]
}

/** Builds the judge for one request. */
export function judgeOf({ keep, omit }: RouteLists, tests: NameTests): Judge {
  const keptPatterns = keep.map(toSteps)
  const omittedPatterns = omit.map(toSteps)
  const hasLists = keep.length > 0 || omit.length > 0
  // Judging a name takes time, and all the rows of a list have the same names.
  const secrecyByName = new Map<string, Secrecy>()

  return path => {
    if (hasLists) {
      const steps = toSteps(path)
      if (omittedPatterns.some(pattern => omits(pattern, steps))) return 'omitted'
      if (keptPatterns.some(pattern => keeps(pattern, steps))) return 'kept'
    }
    const name = withoutRowIndexes(path)
    const secrecy = secrecyByName.get(name) ?? judgeName(name, tests)
    secrecyByName.set(name, secrecy)
    return secrecy
  }
}

export function meansSecret(secrecy: Secrecy): boolean {
  return secrecy === 'omitted' || secrecy === 'secret'
}

/**
 * Whether the field is a token that the page itself put in the form, and puts there anew each
 * time. The visitor has typed nothing there, and so loses nothing when it is left out.
 */
export function isPageToken(path: string): boolean {
  const isFrameworksToken = /^(?:_|authenticity_|__RequestVerification)token$/i.test(path)
  return isFrameworksToken || /csrf|xsrf|nonce|captcha|turnstile/i.test(path)
}

function judgeName(name: string, { isSecret, isOmitted, isExcused }: NameTests): Secrecy {
  if (!isSecret(name)) return isExcused(name) ? 'excused' : 'ordinary'
  return isOmitted(name) ? 'omitted' : 'secret'
}

/** An entry of `omit` is a name at any depth, or a path with everything inside it. */
function omits(pattern: string[], steps: string[]): boolean {
  const [first] = pattern
  if (first === undefined) return false
  if (pattern.length === 1 && steps.includes(first)) return true
  return matches(pattern, steps, startsWith)
}

/** An entry of `keep` is a whole path, so that it cannot let more through than was meant. */
function keeps(pattern: string[], steps: string[]): boolean {
  return matches(pattern, steps, isWholly)
}

/**
 * A pattern may leave out the indexes of rows, and so may an input's name. So `rows.pin` matches
 * `rows[0][pin]`, and `codes.*` matches `codes[]`.
 */
function matches(pattern: string[], steps: string[], compare: typeof startsWith): boolean {
  if (compare(steps, pattern)) return true
  const names = steps.filter(step => !isRowIndex(step))
  const patternNames = pattern.filter(step => step !== '*')
  return compare(names, patternNames)
}

function isWholly(steps: string[], pattern: string[]): boolean {
  return steps.length === pattern.length && startsWith(steps, pattern)
}

function startsWith(steps: string[], pattern: string[]): boolean {
  if (pattern.length > steps.length) return false
  return pattern.every((step, index) => step === '*' || step === steps[index])
}
