// The rules that tell a credential's name from an ordinary one. Each takes the words of a name,
// after `toPhrases` has joined those that belong together.
import { Endings } from './endings.js'
import {
  ADDRESS_WORDS,
  AMBIGUOUS,
  DESCRIPTORS,
  EVERYDAY,
  LOOKALIKES,
  OWNED_SECRETS,
  PUBLIC_KEYS,
  PUBLIC_PAGES,
  REPEATS,
  SECRET_ADDRESSES,
  SECRET_WORDS,
  SWITCHES,
  TAILS,
  UNMISTAKABLE,
  VARIANTS,
  WEBHOOK_OWNERS,
  WEBHOOK_SETTINGS,
  WHOLE_NAMES
} from './words.js'

const ALL_TAILS = new Set([...TAILS, ...REPEATS])
const ALL_VARIANTS = new Set([...VARIANTS, ...REPEATS])

const SECRET_ENDINGS = new Endings([...SECRET_WORDS, ...AMBIGUOUS])
const TAIL_ENDINGS = new Endings(ALL_TAILS)
const OWNED_SECRET_ENDINGS = new Endings(OWNED_SECRETS)
const PUBLIC_KEY_ENDINGS = new Endings(PUBLIC_KEYS)
const WEBHOOK_ENDINGS = new Endings(['webhook', 'webhooks'])
const ADDRESS_ENDINGS = new Endings(SECRET_ADDRESSES)

/** True for `require_pin` and `max_tokens`, which hold a setting and not the secret itself. */
export function isSwitch(words: string[]): boolean {
  const [first = ''] = words
  return words.length > 1 && SWITCHES.has(first)
}

/** True for `neuespasswort` and `otp_attempt`, and false for `password_min_length`. */
export function hasSecretWord(words: string[]): boolean {
  // A descriptor makes the field one about the words ahead of it, so only later words count.
  const lastDescriptor = words.findLastIndex(word => DESCRIPTORS.has(word))
  const candidates = words.slice(lastDescriptor + 1).filter(word => !EVERYDAY.has(word))
  if (candidates.some(word => SECRET_WORDS.has(word))) return true

  let text = candidates.join(' ')
  if (!hasUnmistakableWord(text)) return false

  // Few names get this far, so only they pay for the removal of words such as "secretary".
  for (const lookalike of LOOKALIKES) text = text.replaceAll(lookalike, ' ')
  return hasUnmistakableWord(text)
}

function hasUnmistakableWord(text: string): boolean {
  return UNMISTAKABLE.some(word => text.includes(word))
}

/** True for `userpin` and `pin_code`, and false for `pin_color` and `season_pass`. */
export function endsInSecret(words: string[]): boolean {
  // Tails are taken off the end, one by one, until a secret's word or another word shows.
  for (const word of words.toReversed()) {
    let rest = word
    while (rest !== '') {
      if (EVERYDAY.has(rest)) return false
      if (SECRET_ENDINGS.matches(rest)) return true
      const withoutTail = TAIL_ENDINGS.removeFrom(rest)
      if (withoutTail === undefined) return false
      rest = withoutTail
    }
  }
  return false
}

/**
 * True for `stripe_key`, `pushoveruserkey` and `mailgun_keys_live`, and false for `key`, `sortkey`
 * and `monkey`. No list could name every service that hands out keys, so the lists name the keys
 * that are no secret.
 */
export function endsInOwnedSecret(words: string[]): boolean {
  const index = words.findLastIndex(word => !ALL_VARIANTS.has(word))
  const word = words[index] ?? ''
  if (EVERYDAY.has(word) || PUBLIC_KEY_ENDINGS.matches(word)) return false

  const owner = OWNED_SECRET_ENDINGS.removeFrom(word)
  if (owner === undefined) return false
  return owner !== '' || words.length > 1
}

/**
 * True for `slackwebhookURL`. The other rules would take "url" for a descriptor there, because
 * the word ahead of it is on no list.
 */
export function endsInSecretAddress(words: string[]): boolean {
  return ADDRESS_ENDINGS.matches(words.slice(-2).join(''))
}

/**
 * True for `url_slack`, `webhook_post_url` and `webhook_orders`, and false for `slack_icon_url`
 * and `webhook_events`.
 */
export function namesWebhookAddress(words: string[]): boolean {
  if (words.some(word => PUBLIC_PAGES.has(word))) return false

  const saysWebhook = words.some(word => WEBHOOK_ENDINGS.matches(word) && !EVERYDAY.has(word))
  const saysAddress = words.some(word => ADDRESS_WORDS.has(word))
  if (saysAddress) return saysWebhook || words.some(word => WEBHOOK_OWNERS.has(word))
  return saysWebhook && !words.some(word => WEBHOOK_SETTINGS.has(word) || DESCRIPTORS.has(word))
}

/** True for `code1` and `code_2`. A one-time code is often typed into one input for each digit. */
export function isPartOfCode(path: string): boolean {
  return /^code[_-]?\d$/i.test(path)
}

/** True for `tan` and `ssh`, and false for `sultan` and `ssh_port`. */
export function isSecretByItself(words: string[]): boolean {
  const [first = ''] = words
  return words.length === 1 && WHOLE_NAMES.has(first)
}

/** Whether the word may follow a secret's word and leave it a secret, as `confirm` may. */
export function isTail(word: string): boolean {
  return ALL_TAILS.has(word)
}
