import awsLambdaFastify from '@fastify/aws-lambda'
import t from 'tap'
import { build, runScript } from '../support/app.js'
import { noSession } from '../support/backends.js'

const fromLoadBalancer = (url, cookie) => {
  const { pathname, searchParams } = new URL(url, 'http://localhost')
  return {
    requestContext: { elb: {} },
    httpMethod: 'GET',
    path: pathname,
    queryStringParameters: Object.fromEntries(searchParams),
    headers: { host: 'localhost', ...(cookie && { cookie }) }
  }
}

t.test("behind a load balancer, a single cookie is among the answer's headers", async t => {
  let handler
  await build(t, {
    backend: noSession(),
    after(app) {
      handler = awsLambdaFastify(app)
      app.get('/save', (request, reply) => reply.deferred('a', 1).redirect('/next'))
      app.get('/next', runScript)
    }
  })

  const { headers } = await handler(fromLoadBalancer('/save'), {})
  t.type(headers['set-cookie'], 'string')
  const [cookie] = headers['set-cookie'].split(';')
  const page = await handler(fromLoadBalancer(headers.location, cookie), {})
  t.equal(page.body, '{"a":1}')
  t.match(page.headers['set-cookie'], /^deferred~[\w-]+=; Max-Age=0/)
})
