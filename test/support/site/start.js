import { once } from 'node:events'
import { Agent, createServer, request as httpRequest } from 'node:http'
import { launchNode } from '../run.js'
import { startNginx } from '../servers.js'

const NGINX = {
  plain: upstream => `location / { proxy_pass ${upstream}; proxy_set_header Host $http_host; }`,
  prefix: upstream =>
    `location /shop/ { proxy_pass ${upstream}/; proxy_set_header Host $http_host; }`,
  bare: upstream => `location / { proxy_pass ${upstream}; }`
}

/** Starts the site's processes behind a proxy that gives each request to the next, and behind that kind of nginx. `settings` go to server.js. */
export async function startSite({
  processes = 1,
  host = 'localhost',
  nginx: kind,
  ...settings
} = {}) {
  const agent = new Agent({ keepAlive: true })
  let turn = 0
  const proxy = createServer((request, response) => {
    const { method, headers, url } = request
    const onward = httpRequest(
      instances[turn++ % processes].origin + url,
      { method, headers, agent },
      answer => answer.pipe(response.writeHead(answer.statusCode, answer.headers))
    )
    request.pipe(onward).on('error', error => response.destroy(error))
  }).listen(0, '127.0.0.1')
  await once(proxy, 'listening')

  const upstream = `http://127.0.0.1:${proxy.address().port}`
  const nginx = kind && (await startNginx(NGINX[kind](upstream)))
  const prefix = kind === 'prefix' ? '/shop' : ''
  // To a browser, another name for this machine is another site.
  const [origin, outside] = [
    `http://${host}:${nginx?.port ?? proxy.address().port}`,
    nginx
      ? `http://${kind === 'bare' ? 'other.localhost' : '127.0.0.1'}:${nginx.port}${prefix}`
      : upstream
  ]
  const instances = await Promise.all(
    Array.from({ length: processes }, () =>
      launchNode(['test/support/site/server.js'], {
        SITE: JSON.stringify({ ...settings, prefix }),
        OUTSIDE: outside
      })
    )
  )
  return {
    origin,
    outside,
    prefix,
    hasWorker: settings.worker,
    /** What the processes have logged. */
    problems: () =>
      instances.map(instance => instance.output().replace(instance.origin, '').trim()).join(''),
    async stop() {
      await nginx?.stop()
      proxy.close().closeAllConnections()
      agent.destroy()
      await Promise.all(instances.map(instance => instance.stop()))
    }
  }
}
