import { once } from 'node:events'
import { Agent, createServer, request as httpRequest } from 'node:http'
import { launchNode } from '../run.js'

/** Starts the site's processes behind a proxy that gives each request to the next. `settings` go to server.js. */
export async function startSite ({ processes = 1, host = 'localhost', ...settings } = {}) {
  const agent = new Agent({ keepAlive: true })
  let turn = 0
  const proxy = createServer((request, response) => {
    const { method, headers, url } = request
    const onward = httpRequest(instances[turn++ % processes].origin + url, { method, headers, agent }, answer => answer.pipe(response.writeHead(answer.statusCode, answer.headers)))
    request.pipe(onward).on('error', error => response.destroy(error))
  }).listen(0, '127.0.0.1')
  await once(proxy, 'listening')

  // To a browser, another name for this machine is another site.
  const [origin, outside] = [host, '127.0.0.1'].map(name => `http://${name}:${proxy.address().port}`)
  const instances = await Promise.all(Array.from({ length: processes }, () => launchNode(['test/support/site/server.js'], { SITE: JSON.stringify(settings), OUTSIDE: outside })))
  return {
    origin,
    outside,
    /** What the processes have logged. */
    problems: () => instances.map(instance => instance.output().replace(instance.origin, '').trim()).join(''),
    async stop () {
      proxy.close().closeAllConnections()
      agent.destroy()
      await Promise.all(instances.map(instance => instance.stop()))
    }
  }
}
