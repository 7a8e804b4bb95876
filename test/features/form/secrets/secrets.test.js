import { readFileSync } from 'node:fs'
import t from 'tap'
import { build } from '../../../support/app.js'

const words = text => text.trim().split(/\s+/)

async function submit(t, payload, options) {
  const { browser, logs } = await build(t, { options })
  const { form } = await browser.json('/', (request, reply) => reply.deferForm().allDeferred(), {
    method: 'POST',
    payload
  })
  return { values: form.values, logs }
}

const kept = async (t, names, options) =>
  Object.keys((await submit(t, Object.fromEntries(names.map(name => [name, 'x'])), options)).values)

t.test('credentials are left out, in the ways that forms name them', async t => {
  t.strictSame(
    await kept(
      t,
      words(`
    pass pw confirm_pass pass2 pass_confirmation newpass passconfirm adminpass smtp_pass userPw pw1 psw pswd passcode passkey user[pass] pword passw passfield
    api_key apiKey apikey private_key privateKey secret_key aws_access_key_id license_key stripe_key openaiKey ssh_keys api_keys[0]
    recovery_code backup_codes 2fa_code twoFactorCode mfa sms_code verification_code security_code security_answer seed_phrase mnemonic 2fa privkey psk ccv security_question_answer mpin jwt credentials
    access_token tokens authenticity_token csrfmiddlewaretoken client_secret secret_message
    cc_number ccnum cc-exp card_number card[number] cards[0][number] cards[0][cvc] gift_card_code social_security_number
    passwort neuespasswort kennwort Kreditkartennummer senha novaSenha confirmar_senha contraseña CONTRASEÑA nueva_contrasena clave respuesta_secreta numero_tarjeta
    mot_de_passe motDePasse mdp numero_de_carte wachtwoord lösenord passord adgangskode salasana hasło nowe_haslo heslo jelszó lozinka parola şifre yeniSifre
    passneu senhaconfirmacao contrasenia codigo_seguridad code_de_verification sicherheitscode carte_bancaire cle_api chave_privada пин_код токен 密钥
    mật_khẩu kata_sandi пароль новыйПароль 密码 确认密碼 パスワード 暗証番号 비밀번호 كلمة_المرور סיסמה पासवर्ड รหัสผ่าน κωδικός_πρόσβασης
  `)
    ),
    []
  )
})

t.test('everyday fields stay', async t => {
  const names = words(`
    max_tokens maxTokens max_output_tokens token_name tokenType api_key_name card_title gift_card_message card[title] cardholder_name pin_color
    issn eissn cardapio cardápio secretaire secrétaire secretario cards[0][front] cards[1][text] cards[] flashcards card[front] card_text prompt_tokens tokens_used confirm
    passport passenger passage bypass compass passive resenha enclave keyword monkey key sort_key public_key settings[0][key]
    code zip_code country_code promo_code cc bcc author access carte happiness classnumber pwa_enabled
  `)
  t.strictSame(await kept(t, names), names)
})

t.test('nested fields are judged by their whole path', async t => {
  const payload = {
    cards: [{ title: 'A', number: 'HUSH', cvv: 1 }],
    card: { title: 'B', expiry: 'HUSH' },
    user: { password: { name: 'HUSH' } },
    tokens: ['HUSH']
  }
  t.strictSame((await submit(t, payload)).values, {
    cards: [{ title: 'A' }],
    card: { title: 'B' },
    user: {}
  })
  const long = 'n'.repeat(250)
  t.strictSame(
    (await submit(t, { '[]': 1, [long]: { [long]: { [long]: 'too deep to judge' } } })).values,
    { '[]': 1, [long]: { [long]: {} } }
  )
})

t.test('a field that repeats a secret is one, and a flood of long paths is left out', async t => {
  t.strictSame(
    (await submit(t, { password: 'HUSH', confirm: 'HUSH', confirm_terms: 'on' })).values,
    { confirm_terms: 'on' }
  )
  const flood = Object.fromEntries(Array.from({ length: 5000 }, (_, n) => [`f${n}`, 1]))
  t.ok(
    Object.keys((await submit(t, { ['\ufdfa'.repeat(250)]: flood })).values['\ufdfa'.repeat(250)])
      .length < 1100
  )
})

t.test('formKeep excuses its own words and no others, and formOmit wins', async t => {
  const names = words(
    'pincode shipping_pincode shippingPinCode address[pincode] song_key pin pincode_password boarding_pass'
  )
  t.strictSame(
    await kept(t, names, {
      formKeep: ['pincode', 'song_key', 'boarding_pass'],
      formOmit: ['boarding']
    }),
    names.slice(0, 5)
  )
})

t.test('dropped fields are named at debug level, without their values', async t => {
  const { logs } = await submit(t, { title: 'Dune', pincode: 'HUSH', user: { password: 'HUSH' } })
  t.match(
    logs.filter(line => /deferForm/.test(line.msg)),
    { length: 1, 0: { level: 20, msg: /"pincode", "user\.password".*formKeep/ } }
  )
  t.notMatch(JSON.stringify(logs), /HUSH/)
})

t.test('a word means what its neighbours make it mean', async t => {
  t.strictSame(
    await kept(t, words('authenticator_code _wpnonce day_pass_word otp_attempt enable_secret')),
    []
  )
  const names = words(
    'season_pass partition_key gift_card_amount password_min_length require_pin reset_password[email]'
  )
  t.strictSame(await kept(t, names), names)
})

t.test(
  'on names that it was not tuned to, it stores at most 3% of the secrets and drops at most 8% of the rest',
  async t => {
    const { secret, ordinary } = JSON.parse(
      readFileSync(new URL('../../../fixtures/field-names.json', import.meta.url), 'utf8')
    )
    const [stored, dropped] = [
      (await kept(t, secret)).length,
      ordinary.length - (await kept(t, ordinary)).length
    ]
    t.ok(stored <= 0.03 * secret.length, `${stored} of ${secret.length} secrets are stored`)
    t.ok(
      dropped <= 0.08 * ordinary.length,
      `${dropped} of ${ordinary.length} ordinary fields are dropped`
    )
  }
)

t.test("a password's repeat is a secret even when it is mistyped", async t => {
  for (const payload of [
    { password: 'HUSHa', confirm: 'HUSHb' },
    { again: 'HUSHb', pin: 'HUSHa' },
    { 'user[password]': 'HUSHa', 'user[confirmation]': 'HUSHb' },
    { signup_password: '', signup_repeat: 'HUSHb', confirm: ['HUSHc'] },
    { user: { passwort: 'HUSHa', wiederholen: 'HUSHb' } },
    { confirm_terms: 'HUSHa', password: 'HUSHa' }
  ]) {
    t.notMatch(
      JSON.stringify((await submit(t, payload)).values),
      /HUSH/,
      Object.keys(payload).join()
    )
  }

  t.strictSame(
    (await submit(t, { password: 'HUSH', confirm: 'on', confirm_email: 'a@shop.example' })).values,
    { confirm: 'on', confirm_email: 'a@shop.example' }
  )
  t.strictSame((await submit(t, { _csrf: 'HUSH', repeat: 'weekly', '[]': 1 })).values, {
    repeat: 'weekly',
    '[]': 1
  })
})

t.test('a name that was made to be slow is judged like any other', async t => {
  t.strictSame(await kept(t, [`pw${'confirm'.repeat(35)}ß`, `pw${'confirm'.repeat(35)}`]), [
    `pw${'confirm'.repeat(35)}ß`
  ])
})

t.test('a list that could never fit is left out whole, and takes no field with it', async t => {
  const { browser } = await build(t)
  const payload = {
    numbers: Array(100_000).fill(0),
    nested: [Array(100_000).fill(0)],
    rows: Array(20_000).fill({ name: 'a' }),
    title: 'Dune'
  }
  const { form } = await browser.json('/', (request, reply) => reply.deferForm().allDeferred(), {
    method: 'POST',
    payload
  })
  t.strictSame(form, {
    values: { title: 'Dune' },
    errors: {},
    omitted: ['numbers', 'nested', 'rows']
  })
})
