// Recognizes a credential by its own form, whatever the field is called. Each pattern needs a mark
// that ordinary text does not have, so neither digits alone nor a random look count here.

// A key counts wherever it stands, as in the JSON of a service account. A sentence may name the
// first line of a key, so a line break or the key's data has to follow that line.
const PRIVATE_KEY =
  /-----BEGIN [A-Z\d ]{0,20}PRIVATE KEY(?: BLOCK)?----- ?(?:[\r\n]|\\[rn]|Proc-Type|[A-Za-z\d+/]{16})/

// The other patterns are tried only on a value that has no white space inside.

const URLS_WITH_PASSWORD = [
  /^[a-z][a-z\d+.:-]{0,40}:\/\/[^/?#:]*:[^/?#@]+@/i,
  /^[a-z][a-z\d+.:-]{0,40}:\/\/.{1,500}[?&;]password=[^&;#]/i
]

const WEBHOOK_URLS = [
  /^https:\/\/hooks\.slack(?:-gov)?\.com\/(?:services|workflows|triggers)\/\w+\/\w+\/\w/i,
  /^https:\/\/(?:\w+\.)?discord(?:app)?\.com\/api\/(?:v\d+\/)?webhooks\/\d+\/[\w-]/i,
  // Microsoft Teams, through a connector or a workflow.
  /^https:\/\/(?:[\w-]+\.webhook|outlook)\.office(?:365)?\.com\/webhook(?:b2)?\/\w/i,
  /^https:\/\/[\w.-]{1,100}\.(?:logic\.azure|powerplatform)\.com[:/].{1,500}[?&]sig=./i,
  /^https:\/\/chat\.googleapis\.com\/v1\/spaces\/.{1,500}[?&]token=./i,
  /^https:\/\/api\.telegram\.org\/bot\d+:[\w-]/i,
  /^https:\/\/open\.(?:feishu\.cn|larksuite\.com)\/open-apis\/bot\/(?:v2\/)?hook\/\w/i,
  /^https:\/\/oapi\.dingtalk\.com\/robot\/send\?access_token=\w/i,
  /^https:\/\/qyapi\.weixin\.qq\.com\/cgi-bin\/webhook\/send\?key=\w/i,
  /^https:\/\/hooks\.zapier\.com\/hooks\/catch\/\d+\/\w/i
]

// A JWT starts with a JSON object in base64url. It has three parts, or five if it is encrypted.
const JWT = /^eyJ[\w-]{10,}\.[\w-]*\.[\w-]*(?:\.[\w-]+\.[\w-]+)?$/

const VENDOR_TOKENS = Object.values({
  age: /^AGE-SECRET-KEY-1[A-Z\d]{58}$/,
  anthropic: /^sk-ant-[a-z]+\d\d-[\w-]{20,}$/,
  aws: /^AKIA[A-Z\d]{16}$/,
  digitalOcean: /^do[opr]_v1_[a-f\d]{64}$/,
  docker: /^dckr_pat_[\w-]{20,}$/,
  github: /^(?:gh[oprsu]_[A-Za-z\d]{30,}|github_pat_\w{40,})$/,
  gitlab: /^gl(?:pat|ptt|dt|rt)-[\w.-]{20,}$/,
  google: /^(?:AIza[\w-]{35}|GOCSPX-[\w-]{20,}|ya29\.[\w.-]{30,})$/,
  huggingFace: /^hf_[A-Za-z\d]{34,}$/,
  npm: /^npm_[A-Za-z\d]{36}$/,
  openAi: /^sk-(?:[A-Za-z\d]{32,}|(?:proj|svcacct|or-v1)-[\w-]{32,})$/,
  pypi: /^pypi-AgE[\w-]{50,}$/,
  sendGrid: /^SG\.[\w-]{22}\.[\w-]{43}$/,
  shopify: /^shp(?:at|ca|pa|ss)_[a-fA-F\d]{32}$/,
  slack: /^(?:xox[abeprs]|xapp)-\d+-[A-Za-z\d-]{10,}$/,
  stripe: /^(?:[rs]k_(?:live|test)|whsec)_[A-Za-z\d]{16,}$/,
  telegram: /^\d{8,10}:AA[\w-]{33}$/,
  vault: /^hv[bs]\.[\w-]{24,}$/
})

const WHOLE_VALUES = [...URLS_WITH_PASSWORD, ...WEBHOOK_URLS, JWT, ...VENDOR_TOKENS]

// Most values are shorter than any credential, and are spared the patterns.
const MIN_LENGTH = 'ftp://a:b@c'.length

/** Whether the value is plainly a credential, or is a list that has one among its texts. */
export function holdsCredential(value: unknown): boolean {
  if (Array.isArray(value)) return value.some(holdsCredential)
  if (typeof value !== 'string' || value.length < MIN_LENGTH) return false
  if (PRIVATE_KEY.test(value)) return true

  // A token is often copied together with the scheme of its header.
  const text = value.trim().replace(/^Bearer /i, '')
  return !/\s/.test(text) && WHOLE_VALUES.some(pattern => pattern.test(text))
}
