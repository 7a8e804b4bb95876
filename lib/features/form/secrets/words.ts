// The words by which `rules.ts` judges a field's name. Write them in small letters and without
// accents. An underscore is only for the reader: `api_key` also stands for `apiKey` and `apikey`.

/** The entries of a list that white space separates. */
function words(list: string): string[] {
  return list.trim().replaceAll('_', '').split(/\s+/)
}

/** Each of `firsts` followed by each of `lasts`. */
function pairs(firsts: string, lasts: string): string[] {
  return words(firsts).flatMap(first => words(lasts).map(last => first + last))
}

/** The entries, each also with an "s". A plural that no language has does no harm. */
function withPlurals(entries: string[]): Set<string> {
  return new Set(entries.flatMap(entry => [entry, `${entry}s`]))
}

// Words that make a name a secret's.

/** The unmistakable words for a password, a one-time code and a card's code. */
export const PASSWORD_STEMS = words(`
  password passwd passwrd pasword passward pssword passsw passwor paswd pssw pwd pwrd pword psw
  pass_phrase passcode passkey cvv cvc

  passwort kennwort wachtwoord mot_de_passe contrasena contrasenia contrasenya palavra_passe
  passord losenord adgangskode salasana jelszo lozinka mat_khau kata_sandi kata_laluan
  wagwoord kodeord lykilord salasona slaptazodis pasahitza fjalekalimi nenosiri
  парол συνθηματικ κωδικος_προσβασης
  密码 密碼 口令 验证码 驗證碼 动态码 校验码
  パスワード 暗証 認証コード 確認コード 비밀번호 암호 인증번호 인증코드
  كلمة_المرور كلمه_المرور كلمة_مرور كلمه_مرور
  كلمة_السر كلمه_السر كلمة_سر كلمه_سر رمز_عبور گذرواژه
  סיסמ पासवर्ड পাসও รหัสผ่าน
`)

/** These are part of no everyday word, so they count wherever they stand, even inside a word. */
export const UNMISTAKABLE = [
  ...PASSWORD_STEMS,
  ...words('csrf xsrf wpnonce secret geheim'),
  ...words('密钥 密鑰 私钥 秘密鍵 秘钥 令牌 トークン 토큰')
]

const SERVICES = `
  stripe paypal google gmaps recaptcha captcha openai aws azure mailgun mailchimp sendgrid
  twilio twitch github gitlab gh airtable firebase ssh rsa dkim vapid
`

const KEYS_AND_TOKENS = [
  ...words(`
    token psk nonce bearer crumb sesskey formkey jsessionid phpsessid session_cookie csrf_test_name
    saml_response code_verifier oauth_verifier api_signature api_hash stripe_sk kubeconfig
    service_account_json connection_string conn_string conn_str
    snmp_community community_string mnemonic xprv hmac session_id auth_header encrypted_data
    sessid sessdata id_rsa pkcs12 pfx_data sas_url

    токен schluessel schlussel cle_api cle_d_api cle_privee clave_api clave_privada
    chave_api chave_de_api chave_privada chave_acesso chave_de_acesso
  `),
  // Any name that ends in "key" is a secret's. These are one even ahead of another word.
  ...pairs(
    `api priv private access license licence recovery auth signing encryption decryption ssh master
    app shared session admin server client consumer merchant tls ssl rsa aes hmac stream`,
    'key'
  ),
  ...pairs('key key_file', 'content data material'),
  ...pairs('key', `${SERVICES} api private priv access license auth wep wpa`),
  ...pairs('github gitlab gh git azure devops airtable personal', 'pat'),
  ...pairs('keystore firebase service sa', 'json'),
  ...pairs('auth', 'string value data info'),
  ...pairs('encryption aes hash', 'iv'),
  ...pairs('key', 'b64 p12'),
  ...pairs('ro rw read write trap', 'community'),
  // Short forms of "secret", "secret key" and "token".
  ...pairs('app api client consumer shared', 'sec'),
  ...pairs('live test api access oss qiniu', 'sk'),
  ...pairs('sk', 'live test'),
  ...pairs('access auth oauth api', 'tok'),
  ...pairs('seed recovery backup wallet security memorable', 'phrase word seed')
]

const PASSWORDS_AND_ANSWERS = [
  ...words(`
    pass passw pasw pw wp_retype puk pin_block safe_combination secret_message maiden_name
    mothers_maiden sq_answer

    mdp senha clave_acceso clave_de_acceso parol parola sifre haslo hasło heslo geslo mima sandi
    пин_код sicherheitsantwort respuesta_seguridad resposta_seguranca reponse_securite
  `),
  ...pairs(
    `security security_question security_questions sec challenge recovery memorable reset
    verification kba reminder hint`,
    'answer ans word information'
  ),
  ...pairs('answer answers', 'security')
]

const SECOND_FACTOR = `
  mfa tfa 2fa two_fa 2sv two_factor 2_factor second_factor multi_factor two_step 2_step
  2nd_factor two_fac two_fact 2_fact zwei_faktor dos_factores dois_fatores deux_facteurs
  authenticator authenticator_app auth_app google_auth gauth authy yubi yubico u2f webauthn
`

const ONE_TIME_CODES = [
  ...words('otp hotp totp mtan itan vcode yzm yanzhengma sig_response sms_captcha'),
  ...pairs('verification verify verif auth otp sms', 'digit'),
  ...pairs('verification verify verif auth authentication activation', 'number num no'),
  ...pairs('otp totp 2fa mfa', 'text sms'),
  ...pairs('sms mobile photo chip push', 'tan'),
  ...pairs(SECOND_FACTOR, 'code seed attempt answer response challenge backup recovery'),
  ...pairs(
    `recovery backup scratch emergency security secure verification verify verif veri validation
    validate confirmation confirm activation auth authn authentication authorization login signin
    access sms phone mobile email factor step digit reset unlock one_time otc magic
    challenge duo check ga google 2f sec mail oob dynamic rescue restore fallback temp temporary
    entered received sent signup setup enrollment oauth admin master
    device pairing guard lock gate entry disarm alarm door keypad
    transfer epp license licence purchase invite invitation
    sicherheits bestatigungs bestaetigungs verifizierungs aktivierungs authentifizierungs freischalt
    wiederherstellungs zugangs einmal verificatie beveiligings toegangs bevestigings`,
    'code'
  ),
  ...pairs('dogrulama onay guvenlik aktivasyon sms', 'kod kodu'),
  // Many languages put the noun first.
  ...pairs(
    'code code_de codigo codigo_de codice codice_di kode cod kod',
    `sms auth verify confirm confirmation confirmacion confirmacao validation activation
    securite seguridad seguranca sicurezza verification verificacion verificacao verifica verifikasi
    recuperation recuperacion recuperacao acces acceso acesso accesso
    verif security recovery backup reset login access invite
    authentification autenticacion autenticacao activacion ativacao weryfikacyjny`
  ),
  ...words('ma_xac_nhan ma_xac_thuc код_подтверждения')
]

const CARD_AND_IDENTITY_NUMBERS = [
  ...words(`
    cv2 ccv cvn csc cvd amex_cid track_data magstripe card_verification card_security
    verification_value primary_account_number
    ssn itin soc_sec social_security social_insurance national_insurance
    tax_file_number tfn aadhaar aadhar card_sec

    securite_sociale seguridad_social seguro_social sozialversicherungsnummer cryptogramme
    kreditkarte carte_bancaire carte_de_credit carta_di_credito tarjeta_credito tarjeta_de_credito
    cartao_credito cartao_de_credito pruefnummer prufnummer pruefziffer
    kaartnummer kortnummer kart_no kart_numarasi nomor_kartu numer_karty cislo_karty
    卡号 卡號 カード番号 카드_번호 номер_карты
  `),
  ...pairs('cc card cards karten payment_source sin tan', 'number nummer num no nr pan code'),
  ...pairs('credit', 'number num no'),
  ...pairs('cc card cards karten', 'exp expiry expiration cid'),
  ...pairs('num numero numero_de numero_di', 'carte carta tarjeta cartao')
]

/** Whoever knows an address that belongs to one of these may post messages to it. */
export const WEBHOOK_OWNERS = withPlurals(
  words(`
    hook webhook slack discord teams msteams mattermost rocketchat gchat feishu lark dingtalk wecom
    zapier ifttt ntfy apprise shoutrrr healthcheck heartbeat
  `)
)

export const ADDRESS_WORDS = withPlurals(words('url uri address addr endpoint target destination'))

/** An address of one of these is public, whoever it belongs to: `slack_icon_url`. */
export const PUBLIC_PAGES = withPlurals(
  words('icon avatar image logo invite profile meeting redirect callback doc help')
)

/** What else a form asks about a webhook, besides the descriptors that any secret may have. */
export const WEBHOOK_SETTINGS = withPlurals(
  words(`
    id event trigger action active enable channel room user payload content data message text json
    header color emoji retry retries version verb ssl verify filter
  `)
)

/** Whoever knows one of these addresses may use it, or it has a password inside. */
export const SECRET_ADDRESSES = withPlurals([
  ...pairs(
    `hook webhook webhooks incoming integration push chat slack discord
    teams mattermost apprise apprise_services shoutrrr
    database db connection jdbc postgres postgresql mysql mongo mongodb redis amqp broker
    rabbitmq sqlalchemy smtp cloudinary`,
    'url uri'
  ),
  ...pairs('webhook', 'address endpoint link path slack discord teams'),
  ...pairs('slack discord teams mattermost zapier deploy build incoming', 'hook'),
  ...pairs('hook', 'link'),
  ...pairs('dingtalk feishu wecom', 'robot'),
  ...pairs('slack discord teams mattermost', 'endpoint')
])

/** These occur inside other words, so they count only as a whole word or at a name's end. */
export const SECRET_WORDS = new Set([
  ...withPlurals(KEYS_AND_TOKENS),
  ...withPlurals(PASSWORDS_AND_ANSWERS),
  ...withPlurals(ONE_TIME_CODES),
  ...withPlurals(CARD_AND_IDENTITY_NUMBERS),
  ...SECRET_ADDRESSES
])

/** These also have an everyday meaning, as in `pin_color`, so they count only at a name's end. */
export const AMBIGUOUS = new Set([
  ...withPlurals(words('pin jwt credential cred assertion webhook dsn cookie clave')),
  // The plurals of these are everyday words: `cards`, `passes`.
  ...words('passe card tarjeta cartao authorization'),
  ...words(SECOND_FACTOR),
  ...pairs(SECOND_FACTOR, 'auth authentication'),
  ...pairs('basic http proxy redis snmp', 'auth'),
  ...pairs(SERVICES, 'private priv'),
  ...words('sms_verify sms_verification six_digit service_account db_connection db_string')
])

/**
 * These count at the end of a name that also says whose they are, as `stripe_key`, `payu_salt` and
 * `paypal_signature` do.
 */
export const OWNED_SECRETS = withPlurals(words('key salt api hash signature pem license licence'))

/** These count only as a whole name. In a longer one they are everyday words: `ssh_port`. */
export const WHOLE_NAMES = new Set(
  words('api ssh salt pepper challenge verification digit auth oauth tan pan pat sk wif')
)

// Words for the secrets that nobody misses when a form comes back without them.

/** Visitors are used to typing these again. They count at the end of any word of a name. */
export const PASSWORD_LIKE = withPlurals([
  ...PASSWORDS_AND_ANSWERS,
  ...ONE_TIME_CODES,
  ...CARD_AND_IDENTITY_NUMBERS,
  ...words(SECOND_FACTOR),
  ...pairs(SECOND_FACTOR, 'auth authentication'),
  ...words('pin code digit answer tan pan verification challenge passe clave card tarjeta cartao')
])

/** A page puts these in hidden inputs, where the visitor could not enter them again. */
export const HIDDEN_TOKENS = new Set([
  ...words('token crumb sesskey formkey session_id saml_response code_verifier'),
  ...pairs(
    'form reset invite invitation confirmation verification activation unlock payment stripe',
    'token'
  )
])

// Words that may follow a secret's word.

/** These tell one copy of a secret from another, as in `stripe_key_live`. */
export const VARIANTS = words(`
  new old current neu nueva nuevo nova actual atual
  live test sandbox prod production dev staging
  primary secondary backup server private v eu us
  json hex base plain raw string str input
`)

/** A name stays a secret's when one of these follows, as in `pin_code` and `pass_admin`. */
export const TAILS = new Set([
  ...VARIANTS,
  ...withPlurals(words('code number digit key value')),
  ...words(`
    nummer num no nr id val field box txt last hash pem file header first second one two is active
    user usuario admin login db smtp mail ftp wifi antiga
  `)
])

/** These are tails too. By themselves they name the field that repeats a password. */
export const REPEATS = new Set(
  words(`
    conf confirm confirmation confirmed repeat repeated retype re_type re_enter again check verify
    verification

    confirmar confirmer confirmacion confirmacao conferma repetir repeter wiederholen wiederholung
    bestatigen bestatigung herhaal tekrar konfirmasi ulangi
  `)
)

// Words that show a name to be ordinary.

/** Everyday words that only start like an unmistakable one. */
export const LOOKALIKES = words('secretar secretair secretion passwordless')

/** Keys that anyone may see. They stay ordinary at the end of a longer word: `sshpublickey`. */
export const PUBLIC_KEYS = withPlurals(pairs('public pub publishable site', 'key'))

/** Everyday words and phrases that end like a secret's. */
export const EVERYDAY = withPlurals([
  ...pairs(
    `by com encom sur over under tres im season boarding ski lift day week month monthly annual bus
    rail train travel transit parking gym festival event vip battle hall press backstage mountain
    multi single low high band render student visitor museum`,
    'pass passe'
  ),
  ...pairs(
    's backs tops cho lu la sa al un hair king map location drop gpio bowling lapel enamel of',
    'pin'
  ),
  ...pairs(
    `dis post wild pla score flash v rate report business greeting kanban time sim sd graphics sound
    trading playing index title twitter summary save on`,
    'card'
  ),
  ...pairs('total prompt input output completion stop context reasoning design of', 'tokens'),

  // Keys that name or order something.
  ...pairs(
    `public pub publishable site sort order primary foreign unique composite cache lookup
    partition range row column object group space index idempotency dedupe shard project issue
    translation locale message setting config option flag feature field meta metadata attribute
    property tag label menu item category template parent page env variable param header filter
    lang text entity record type permission task job module section route url slug name dict natural
    surrogate status country theme process step question block table cite citation bibtex`,
    'key'
  ),
  // Keys of keyboards, music and doors.
  ...pairs(
    'hot short shortcut talk arrow modifier music musical song answer color colour chroma room',
    'key'
  ),
  ...pairs('major minor house car spare', 'key'),
  // Words that merely end in those letters.
  ...pairs('mon don tur turn hoc joc whis lac mic hic flun low off latch re', 'key'),
  ...pairs('smo ho po ric malar', 'key'),

  ...pairs(
    'enable enforce use',
    'mfa 2fa otp totp two_factor passkey csrf jwt token webhook cookie api hash signature'
  ),
  ...pairs('accept third_party', 'cookie'),
  ...pairs('commit git file content image url tx transaction block', 'hash'),
  ...pairs('email mail user profile forum message customer time key', 'signature'),
  ...pairs('ca cert certificate chain public', 'pem'),
  ...pairs(
    'driver drivers driving business trade medical professional content image project source',
    'license licence'
  ),
  ...pairs('pass', 'mark rate score grade percent percentage fail through'),
  ...words(`
    breadcrumb bread_crumb work_authorization prior_authorization issn eissn pissn sacred rest_api
    webhook_id website_key basalt sea_salt okapi

    palabra_clave palabras_clave resenha desenha enclave esclave conclave autoclave annonce terapi
  `)
])

/** After a secret's word, these show that the field only describes it: `password_min_length`. */
export const DESCRIPTORS = withPlurals(
  words(`
    name nickname namespace label title type kind description subject prompt placeholder template
    url uri link path endpoint page email username arn region provider manager issuer audience
    method mode algorithm format prefix scope origin delivery group question status body sync
    min max minimum maximum length mindestlaenge count limit size strength complexity policy rules
    requirements restriction lowercase uppercase lower upper special
    history reuse attempts lockout rotation
    age days hours minutes seconds expiry expire expiration ttl timeout lifetime interval period
    duration validity times date at changed updated
    enabled disabled require required force enforce characters protected protection allowed
    visible keep reminder scanning permission abilities window drift logo quantity
    amount price cost balance budget usage used per supply symbol decimals address
    santa ballot
  `)
)

/** A name that starts with one of these is a switch or an amount: `require_pin`, `max_tokens`. */
export const SWITCHES = new Set(
  words(
    'is has can must should require requires allow disable force show hide generate min max num'
  )
)
