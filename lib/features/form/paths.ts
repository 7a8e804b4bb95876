// The paths that name a form's fields, such as `authors.1.name`, and their limits.

// Deeper than any form, and shallow enough for the stack.
export const MAX_DEPTH = 32
// No form has longer names or paths, and normalizing one that a visitor made up can take minutes.
export const MAX_NAME_LENGTH = 256
export const MAX_PATH_LENGTH = 512

/** `authors[1][name]` and `authors.1.name` are the same field, and so are `tags[]` and `tags`. */
export function toSteps(path: string): string[] {
  return path.split(/[.[\]]/).filter(step => step !== '')
}

export function toDotted(path: string): string {
  return /[.[\]]/.test(path) ? toSteps(path).join('.') : path
}

/** Whether a step of a path is the position of a row in a list. */
export function isRowIndex(step: string): boolean {
  return /^\d+$/.test(step)
}

/** `rows.3.qty` gives `rows.qty`, which names that field in every row. */
export function withoutRowIndexes(dotted: string): string {
  return dotted.replace(/\.\d+(?=\.|$)/g, '')
}

/** `a.b.c` gives `a`, `a.b` and `a.b.c`. */
export function withParents(dotted: string): string[] {
  const steps = dotted.split('.', MAX_DEPTH)
  const paths: string[] = []
  for (let length = 1; length < steps.length; length++) paths.push(steps.slice(0, length).join('.'))
  paths.push(dotted)
  return paths
}
