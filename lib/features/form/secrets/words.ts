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

/** Part of no everyday word, so they count wherever they stand, even inside a word. */
export const UNMISTAKABLE = words(`
  password passwd passwrd pasword passwort passord pass_phrase passcode passkey pwd pword psw csrf
  xsrf wpnonce cvv cvc secret
  kennwort geheim wachtwoord mot_de_passe contrasena contrasenia contrasenya palavra_passe
  losenord adgangskode salasana jelszo lozinka
  mat_khau kata_sandi kata_laluan парол συνθηματικ κωδικος_προσβασης 密码 密碼 密钥 密鑰 私钥 秘密鍵 口令 验证码 驗證碼
  パスワード 暗証 비밀번호 암호 인증번호
  كلمة_المرور كلمه_المرور كلمة_مرور كلمه_مرور كلمة_السر كلمه_السر كلمة_سر كلمه_سر رمز_عبور گذرواژه
  סיסמ पासवर्ड পাসও รหัสผ่าน
`)

/** Everyday words that only start like an unmistakable one. */
export const LOOKALIKES = words('secretar secretair secretion passwordless')

/** These also have an everyday meaning, as in `pin_color`, so they count only at a name's end. */
export const AMBIGUOUS = new Set(
  words(`
  pass passe pin pins token tokens card mfa tfa 2fa two_factor jwt authenticator authorization
  credential credentials assertion
  clave tarjeta cartao
`)
)

/** These occur inside other words, so they count only as a whole word or at a name's end. */
export const SECRET_WORDS = new Set([
  ...words(`
    passw pw psk otp hotp totp ssn itin puk nonce bearer mnemonic xprv cv2 ccv cvn csc cvd
    amex_cid cryptogramme track_data magstripe pin_block
    social_security social_insurance national_insurance maiden_name safe_combination code_verifier
    oauth_verifier secret_message csrf_test_name
    connection_string service_account_json card_verification card_security primary_account_number
    sesskey formkey
    jsessionid phpsessid session_cookie crumb saml_response tax_file_number tfn
    soc_sec aadhaar aadhar api_signature api_hash mtan itan wp_retype kubeconfig stripe_sk
    mdp senha clave_acceso clave_de_acceso parol parola sifre haslo hasło heslo mima sandi токен
    пин_код schluessel schlussel sicherheitsantwort
    cle_api cle_d_api cle_privee chave_api chave_de_api chave_privada chave_acesso chave_de_acesso
    clave_api clave_privada
    securite_sociale seguridad_social seguro_social sozialversicherungsnummer
    kreditkarte carte_bancaire carte_de_credit carta_di_credito tarjeta_credito tarjeta_de_credito
    cartao_credito cartao_de_credito
    pruefnummer prufnummer pruefziffer 卡号 卡號 カード番号 카드_번호 номер_карты
  `),
  ...pairs(
    `
    api priv private access license licence recovery auth signing encryption decryption ssh master
    app shared session admin server
    client tls ssl rsa aes hmac stream
  `,
    'key keys'
  ),
  ...pairs('github gitlab git azure devops', 'pat'),
  ...pairs('sms mobile photo chip push', 'tan'),
  ...pairs(
    `
    recovery backup security verification verify auth authentication authenticator authorization
    access sms
    email factor step reset confirmation activation login signin
    unlock one_time magic challenge disarm alarm door emergency scratch device pairing guard lock
    gate entry
    keypad transfer epp sicherheits bestatigungs zugangs einmal
  `,
    'code codes'
  ),
  ...pairs(
    'code code_de codigo codigo_de codice codice_di',
    `
    securite seguridad seguranca sicurezza verification verificacion verificacao verifica
    recuperation recuperacion recuperacao
    acces acceso acesso accesso
  `
  ),
  ...pairs('seed recovery backup wallet security memorable', 'phrase word words seed'),
  ...pairs(
    `
    security security_question security_questions sec challenge recovery memorable reset
    verification kba reminder hint
  `,
    'answer answers word information'
  ),
  ...pairs('cc card cards karten payment_source sin tan', 'number nummer num no nr pan code'),
  ...pairs('cc card cards karten', 'exp expiry expiration cid'),
  ...pairs('numero numero_de numero_di', 'carte carta'),
  ...pairs('mfa tfa 2fa two_factor', 'seed attempt')
])

/** A name stays a secret's when one of these follows, as in `pin_code` and `passConfirm`. */
export const TAILS = new Set(
  words(`
  code number nummer num no nr id key value val field input box txt last hash digit digits pem
  json file
  header plain raw string hex first second is active
  new old current neu nueva nuevo nova actual atual
`)
)

/** These are tails too. By themselves they name the field that repeats a password. */
export const REPEATS = new Set(
  words(`
  conf confirm confirmation confirmed repeat repeated retype re_type re_enter again check verify
  verification
  confirmar confirmer confirmacion confirmacao conferma repetir repeter wiederholen wiederholung
  bestatigen bestatigung herhaal tekrar
`)
)

/** Everyday words that end like a secret's. */
export const EVERYDAY = new Set([
  ...pairs(
    `
    by com encom sur over under tres im season boarding ski lift day week month monthly annual bus
    rail train
    travel transit parking gym festival event vip
    battle hall press backstage mountain multi single low high band render student visitor museum
  `,
    'pass passe'
  ),
  ...pairs(
    's backs tops cho lu la sa al un hair king map location drop gpio bowling lapel enamel of',
    'pin pins'
  ),
  ...pairs(
    `
    dis post wild pla score flash v rate report business greeting kanban time sim sd graphics
    sound trading playing index title
    twitter summary save on
  `,
    'card'
  ),
  ...pairs('total prompt input output completion stop context reasoning design of', 'tokens'),
  ...pairs(
    `
    public sort primary foreign unique cache lookup project issue translation field meta hot
    shortcut
    partition range row column object group space index
    idempotency routing dedupe shard composite music musical song answer locale message setting
    config option
    flag feature attribute property tag label
    menu item category template talk arrow modifier site publishable map color colour chroma room
  `,
    'key'
  ),
  ...pairs('enable enforce use', 'mfa 2fa otp totp two_factor passkey passkeys csrf jwt'),
  ...words(`
    palabra_clave palabras_clave breadcrumb bread_crumb work_authorization prior_authorization
    issn eissn pissn resenha desenha
    enclave esclave conclave autoclave
  `)
])

/** After a secret's word, these show that the field only describes it: `password_min_length`. */
export const DESCRIPTORS = new Set(
  words(`
  name nickname namespace label title type kind description subject url uri link path prompt
  placeholder
  template email username arn region provider manager method mode algorithm
  min max minimum maximum length mindestlaenge count limit size strength complexity policy rules
  requirements history reuse attempts lockout rotation
  age days hours minutes seconds expiry expires expiration ttl timeout lifetime interval date at
  changed updated
  page scope scopes issuer format origins delivery enabled disabled require required protected
  protection
  allowed visible reminder scanning santa ballot group question
`)
)

/** A name that starts with one of these is a switch or an amount: `require_pin`, `max_tokens`. */
export const SWITCHES = new Set(
  words(`
  is has can must should require requires allow disable force show hide notify generate forgot
  min max num
`)
)
