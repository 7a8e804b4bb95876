// Each rule of the filter leaves out a kind of secret, and keeps the names that only resemble it.
import t from 'tap'
import { build } from '../../../support/app.js'

const RULES = [
  {
    label: 'a key with no separator',
    leftOut: 'accesskey serverkey pushoveruserkey pskey bindkey daemonkey screenshotkey',
    kept: 'monkey hotkey turkey hockey sortkey pubkey sshpublickey recaptchasitekey keyword key'
  },
  {
    label: 'a key ahead of a word that tells its copies apart',
    leftOut: 'stripe_key_live mailgun_key_2 mapbox_key_confirm key_content',
    kept: 'publishable_key_live key_id key_features dkim_key_selector'
  },
  {
    label: 'a key whose parent says whose it is',
    leftOut: 'stripe[key] aws[key] bounce.postmark.key',
    kept: 'project[key] headers[0][key] translations[key]'
  },
  {
    label: 'other secrets that need an owner',
    leftOut: 'payu_salt prowl_api paypal_signature secureHash apple_pem v2ray_license',
    kept: 'sea_salt enable_api email_signature signature commit_hash ca_pem driver_license license'
  },
  {
    label: 'plurals',
    leftOut: 'prowl_keys appkeys otps pin_codes card_numbers seed_phrases connection_strings creds',
    kept: 'hotkeys monkeys sort_keys keys cards passes annonces'
  },
  {
    label: 'webhook addresses',
    leftOut: `webhook discord_webhook slack_webhooks webHookUrl rocketwebhookURL webhook_urls
      hook_url
      webhook_url_orders webhooks[0][url] slack_url discord_endpoint notify_webhook`,
    kept: 'webhook_name webhook_events webhook_id enable_webhook slack_channel facebook_url url'
  },
  {
    label: 'webhook addresses with their words in any order',
    leftOut: 'url_slack teams_url feishu_url webhook_post_url hook_address webhook_orders',
    kept: 'slack_icon_url webhook_avatar_url slack_redirect_uri webhook_payload team_url'
  },
  {
    label: 'keys with their words in another order, or cut short',
    leftOut: 'key_stripe key_private recaptcha_private mailgun_key_eu sk_live appsec gh_pat',
    kept: 'key_points is_private title_sk timeout_sec keymaps url_key lang_key'
  },
  {
    label: 'two-factor codes in other words and languages',
    leftOut: `two_factor_auth mfa_backup gacode verification_number yubico code1 code_2 digit3
      verificatiecode dogrulama_kodu kod_sms 認証コード`,
    kept: 'signup_source zip_code_1 coursecode responsecode digits code_postal'
  },
  {
    label: 'addresses with a password inside',
    leftOut: 'sentry_dsn database_url mongodb_uri redisUrl',
    kept: 'database_name redis_host api_url oauth2_token_url'
  },
  {
    label: 'two-factor codes',
    leftOut: `twofa twoFA_code two_fa_token 2facode confirm2FACode mfa_response two_step_code
      second_factor gauth vcode verif_code phoneCode code_sms kode_verifikasi`,
    kept: 'twofa_enabled mfa_method two_factor_grace_period code country_code coupon_code'
  },
  {
    label: 'token and pass ahead of another word',
    leftOut: 'token_telegram pass_two pass_admin',
    kept: 'token_symbol token_endpoint personal_access_token_prefix pass_mark pass_rate'
  },
  {
    label: 'short words as a whole name',
    leftOut: 'ssh salt challenge tan',
    kept: 'ssh_port salt_grams challenge_visibility sultan'
  }
]

for (const { label, leftOut, kept } of RULES) {
  t.test(label, async t => {
    const [secretNames, ordinaryNames] = [leftOut, kept].map(list => list.split(/\s+/))
    const names = [...secretNames, ...ordinaryNames]
    const { browser } = await build(t)
    const { form } = await browser.json('/', (request, reply) => reply.deferForm().allDeferred(), {
      method: 'POST',
      payload: Object.fromEntries(names.map(name => [name, 'x']))
    })
    t.strictSame(Object.keys(form.values), ordinaryNames)
  })
}
