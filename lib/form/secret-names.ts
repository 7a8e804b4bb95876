// Which field names are those of credentials. docs/forms.md states the rule, and changes with it.
import { listOf, type Rule } from '../base/options.js'

const anyOf = (...lists: string[]): string => `(?:${lists.join(' ').replaceAll(' ', '|').replaceAll('_', ' ?')})`

// Part of no everyday word, so they count wherever they stand. An underscore is an optional word break.
const UNMISTAKABLE = new RegExp(anyOf(
  'pass_(word|wd|wort|ord|phrase|code|key) pwd pword psw csrf xsrf cvv cvc secret(?!ar[yi]|air|ion)',
  'kennwort geheim wachtwoord mot_de_passe contrasen[iy]?a palavra_passe losenord adgangskode salasana jelszo lozinka',
  'mat_khau kata_(sandi|laluan) парол συνθηματικ κωδικος_προσβασης 密码 密碼 密钥 密鑰 私钥 秘密鍵 口令 验证码 驗證碼 パスワード 暗証 비밀번호 암호 인증번호',
  'كلم[ةه]_(ال)?(مرور|سر) رمز_عبور گذرواژه סיסמ पासवर्ड পাসও รหัสผ่าน'
))

// These also hide in words such as "passenger" and "shipping". They count at a word's end, or ahead of one of the ENDINGS.
const SHORT = anyOf(
  'pass[ew]? pw psk pins? otp ssn mfa jwt puk card ccv cvn csc credentials? authorization mnemonic social_security',
  'mdp senha clave parola sifre has[lł]o heslo mima токен пин_код cle_(d_)?(api|privee) chave_(de_)?(api|privada|acesso)',
  'tarjeta cartao kreditkarte carte_(bancaire|de_credit) carta_di_credito 卡号 卡號 カード番号 카드_번호 номер_карты',
  '(sicherheits|bestatigungs|zugangs)_code cod(e|igo|ice)_(d[ei]_)?(secur|segur|sicur|verifica|recupera|acces)[a-z]*',
  '(api|priv|private|access|licen[cs]e|recovery|auth|signing|encryption|ssh|master|app)_keys?',
  '(recovery|backup|security|verification|verify|auth|authentication|access|sms|twofa|factor|reset|confirmation|activation|login|unlock|one_time)_codes?',
  '(seed|recovery)_(phrase|words) security_(question_)?answers? (cc|cards|karten)_(number|nummer|num|no|nr|pan|exp|expiry|csc) numero_(de_|di_)?cart[ae]'
)
const ENDINGS = anyOf(
  'code number nummer num no nr id key value field input holder last hash',
  'conf(irm[a-z]*)? repeat retype again check verify new old current neu nuev[ao] nova actual atual tekrar'
)
const SHORT_WORD = new RegExp(`${SHORT}${ENDINGS}*( |$)|token(?!i[sz][eai])`)

// The few everyday words that end like a short one, and tokens as a quantity.
const EVERYDAY = new RegExp(`(?<=^| )${anyOf(
  '(by|com|encom|sur|over|under|tres|im)passe? (s|backs|tops|cho|lu|la|sa|al|un|hair|king)pins? [ep]?issn (re|de)senha (en|es|con|auto)clave',
  '(dis|post|wild|pla|score|flash|v)card (max|min|num|total|prompt|input|output|completion)_([a-z]+_)?tokens tokens_used card_(front|back|text|body|content|note|image)'
)}(?= |$)`, 'g')

// A name that ends in one of these is about the thing, and is not the thing.
const DESCRIBES = new RegExp(`${anyOf('name title label type kind brand message description count limit colou?r style size')}$`)

// "stripe_key" and its like, whoever the key is from.
const SOME_KEY = new RegExp(`^(?!(.* )?${anyOf('public sort primary foreign unique cache lookup project issue translation field meta hot shortcut')} key$).+ key$`)

// No form has longer names, and normalizing one that a visitor made up can take minutes.
const MAX_PATH_LENGTH = 512

export const fieldNamesRule: Rule<readonly string[]> = listOf([], 'field names, each with a letter or a digit', name => toWords(name) !== '')

/** Builds the test for fields whose values are never stored. It takes a field's whole path, such as `cards.0.number`. */
export function secretNames (omit: readonly string[], keep: readonly string[]): (path: string) => boolean {
  const omitted = omit.map(name => toPattern(name, 'u'))
  const kept = keep.map(name => toPattern(name, 'gu'))
  const withoutKept = (words: string): string => kept.reduce((left, pattern) => left.replace(pattern, ''), words)

  function holdsSecret (words: string): boolean {
    const left = withoutKept(words).replace(/2 fa/g, 'mfa').replace(/\d+/g, '').replace(/ +/g, ' ').trim()
    return UNMISTAKABLE.test(left) || (!DESCRIBES.test(left) && SHORT_WORD.test(left.replace(EVERYDAY, '')))
  }

  return path => {
    if (path.length > MAX_PATH_LENGTH) return true
    const ownName = path.split(/[.[\]]/).findLast(name => name !== '') ?? ''
    // Capitals may part words (`userPin`) or not (`pIn`), so the name is read both ways.
    // The second reading would hide a word of formKeep in a longer one, so it is skipped where there is one.
    const words = toWords(path)
    const readings = [words, toWords(path.toLowerCase())]
    if (readings.some(reading => omitted.some(pattern => pattern.test(reading)))) return true
    return (withoutKept(words) === words ? readings : [words]).some(holdsSecret) || SOME_KEY.test(withoutKept(toWords(ownName)))
  }
}

/** `userPINCode2` becomes `user pin code 2`, and `Contraseña` becomes `contrasena`. */
function toWords (name: string): string {
  return name
    .normalize('NFD').replace(/[\u0300-\u036f]/g, '').normalize()
    .replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})|(?<=\p{L})(?=\p{N})|(?<=\p{N})(?=\p{L})/gu, ' ')
    .replace(/[^\p{L}\p{M}\p{N}]+/gu, ' ')
    .trim()
    .toLowerCase()
}

/** Matches the name as whole words, however it is split into them. */
function toPattern (name: string, flags: string): RegExp {
  return new RegExp(`(?<=^| )${Array.from(toWords(name).replaceAll(' ', '')).join(' ?')}(?= |$)`, flags)
}
