// No error quotes a secret, whichever validator wrote it.
import { IsInt, IsString, Length, validateSync } from 'class-validator'
import Joi from 'joi'
import t from 'tap'
import * as v from 'valibot'
import * as yup from 'yup'
import { thrown } from '../../../support/app.js'
import { compiler, decorated, errorsOf } from '../../../support/form-errors.js'

t.test('no error text quotes a secret', async t => {
  const digits = v.regex(/^\d{20}$/)
  const schema = v.object({
    title: v.pipe(v.string(), digits),
    password: v.pipe(v.string(), digits),
    user: v.object({ pin: v.pipe(v.string(), v.trim(), v.toUpperCase(), digits), cvv: v.string() }),
    passcode: v.pipe(
      v.string(),
      v.transform(text => text.replaceAll('-', '')),
      digits
    ),
    otp: v.pipe(v.string(), digits),
    api_key: v.pipe(v.string(), v.startsWith('sk_live_'))
  })
  const payload = {
    title: 'Dune',
    password: 'hunter2',
    user: { pin: ' sesame ', cvv: 737 },
    passcode: 'ab-cd-ef',
    otp: 'e+',
    api_key: 'swordfish99'
  }
  for (const route of [
    body => v.safeParse(schema, body),
    compiler(body => thrown(() => v.parse(schema, body)))
  ]) {
    const errors = await errorsOf(t, route, payload)
    t.notMatch(JSON.stringify(errors), /hunter2|swordf|sesame|737|abcdef|e\+/i)
    t.match(errors, {
      title: [/received "Dune"$/],
      password: [/^Invalid format.*received "…"$/],
      'user.cvv': [/received …$/],
      otp: [/^Invalid format: Expected/]
    })
  }

  const own = body => ({
    name: `Differs from ${JSON.stringify(body.password)}`,
    pin: 'Use at least 8 digits'
  })
  t.strictSame(await errorsOf(t, own, { password: 'a"b\\c', pin: '8', otp: '', passkey: true }), {
    name: ['Differs from "…"'],
    pin: ['Use at least 8 digits']
  })
  t.strictSame(
    await errorsOf(t, () => ({ password: 'Too short', '': "Not 'short'" }), { password: 'short' }),
    { password: ['Too short'], '': ["Not '…'"] }
  )
  t.notMatch(
    await errorsOf(t, () => v.safeParse(schema, '{"password":"hunter2"}'), {}),
    { '': [/hunter2/] },
    'a body that was not parsed'
  )
  t.strictSame(await errorsOf(t, body => new Error(`${body.password} is too common`), payload), {
    '': ['… is too common']
  })
  t.strictSame(
    await errorsOf(t, body => ({ password: `Not ${body.password[150]}` }), {
      password: Array.from({ length: 200 }, (_, n) => `hush${n}`)
    }),
    { password: ['is not valid'] }
  )
})

t.test('nor do those of Yup, Joi and class-validator', async t => {
  const payload = { password: 'tiger', cvv: 737, user: { pin: 'hunter2' } }
  for (const route of [
    body =>
      thrown(() =>
        yup
          .object({
            password: yup.string().min(9, ({ value }) => `${value} is too short`),
            cvv: yup.date().strict(),
            user: yup.string()
          })
          .validateSync(body, { abortEarly: false })
      ),
    body =>
      Joi.object({
        password: Joi.string().pattern(/^\d+$/),
        cvv: Joi.string(),
        user: { pin: Joi.string().pattern(/^\d+$/) }
      }).validate(body, { abortEarly: false }).error,
    body =>
      validateSync(
        decorated({
          password: Length(9, 99, { message: '$value is too short' }),
          cvv: IsString({ message: 'CVV $value is wrong' }),
          user: IsInt()
        })(body)
      )
  ]) {
    const errors = await errorsOf(t, route, payload)
    t.equal(Object.keys(errors).length, 3)
    t.notMatch(JSON.stringify(errors), /tiger|737|hunter2/)
  }
  t.strictSame(
    await errorsOf(
      t,
      body => thrown(() => yup.object({ password: yup.string().min(9) }).validateSync(body)),
      { password: 'password' }
    ),
    { password: ['password must be at least 9 characters'] }
  )
  t.strictSame(
    Object.keys(await errorsOf(t, body => validateSync(body), {})),
    [''],
    'an object of no known class'
  )
})

t.test('a secret that is cut in two by the limit is hidden too', async t => {
  const secret = 'HUSH'.repeat(30)
  const { password, title } = await errorsOf(
    t,
    () => [
      {
        path: ['password'],
        input: 1,
        message: `received "${'HUSH'.repeat(50_000)}"`
      },
      { path: ['title'], message: `${'-'.repeat(190)}${secret}` }
    ],
    { password: secret }
  )
  t.strictSame({ password, title }, { password: ['received "…'], title: [`${'-'.repeat(190)}…`] })
})
