// Tells the visitor about what they entered and did not get back. Without a notice, the field's old
// value would pass for what they had typed, and would be saved.
import type { FormError } from '../errors/field-error.js'
import type { Note } from '../form.js'
import { isPageToken } from '../secrets/judge.js'
import { isPasswordLike } from '../secrets/password-like.js'
import type { Contents } from './contents.js'

/** `unknown` is for a form that was cut so far that the reason was lost too. */
type Reason = 'size' | 'secret' | 'file' | 'unknown'

export interface Notice extends FormError {
  /** How many of the fields that have errors come ahead of this field, if that is known. */
  at?: number | undefined
}

const TEXTS: Record<Reason, string> = {
  size: 'What you entered was too long to bring back, and was not kept. Enter it again',
  secret: 'What you entered is confidential, and was not kept. Enter it again',
  file: 'The file was not kept. Choose it again',
  unknown: 'What you entered was not kept. Enter it again'
}
const FORM_TEXT = 'Some of what you entered was not kept. Check every field'
const UNREAD_FORM_TEXT = 'Some of what you entered may not have been kept. Check every field'

/** The notices for the fields whose paths are known, and one for the form if there are more. */
export function noticesOf(contents: Contents, invalidPaths: ReadonlySet<string>): Notice[] {
  const notices: Notice[] = []
  for (const note of contents.leftOut.notes.values()) {
    const reason = reasonToTell(note, contents, invalidPaths)
    if (reason !== undefined) notices.push({ ...noticeFor(note.path, reason), at: note.at })
  }

  const { hasUnnamed, isPartlyUnread } = contents.leftOut
  if (isPartlyUnread) notices.push({ ...noticeFor('', 'unknown'), text: UNREAD_FORM_TEXT })
  else if (hasUnnamed) notices.push({ ...noticeFor('', 'size'), text: FORM_TEXT })
  return notices
}

/** The notice for a withheld field whose path the form did not name, if it needs one. */
export function noticeForUnnamed(
  dotted: string,
  contents: Contents,
  isSecret: (path: string) => boolean
): Notice | undefined {
  if (isPageToken(dotted)) return undefined
  const isPassword = isSecret(dotted) && isPasswordLike(dotted)
  // Where the end of a form was not read, most of the missing fields are just cleared boxes.
  const mayStayEmpty = isPassword || contents.leftOut.isPartlyUnread
  if (mayStayEmpty && !contents.hasDefaultText(dotted)) return undefined
  return noticeFor(dotted, 'unknown')
}

function reasonToTell(
  note: Note,
  contents: Contents,
  invalidPaths: ReadonlySet<string>
): Reason | undefined {
  const { path, why } = note
  if (why === 'empty' || isPageToken(path)) return undefined
  // A file that has an error of its own was refused, so choosing it again would not help.
  if (why === 'file') return invalidPaths.has(path) ? undefined : why

  const showsWhatWasSent = contents.of(path).from === 'default' && contents.wasUnchanged(note)
  if (showsWhatWasSent) return undefined
  if (why === 'size') return why

  if (contents.hasDefaultText(path)) return 'secret'

  // The field comes back empty. Visitors expect that of a password, and a field that has an error
  // of its own already asks for another value.
  const isPassword = why === 'secret' && isPasswordLike(path)
  return isPassword || invalidPaths.has(path) ? undefined : 'secret'
}

function noticeFor(field: string, reason: Reason): Notice {
  const code = reason === 'file' ? 'fileNotKept' : 'notKept'
  return { field, text: TEXTS[reason], code, params: { reason } }
}
