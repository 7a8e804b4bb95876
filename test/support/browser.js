import { Agent, request as httpRequest } from 'node:http'

/** Handlers that tests send along with a request, by the id in its `x-script` header. */
export const scripts = new Map()

/** A cookie jar. Requests go to each server in turn: a Fastify app, or the origin of a listening one. */
export class Browser {
  cookies = new Map()
  #servers
  #turn = 0

  constructor(...servers) {
    this.#servers = servers
  }

  /** Another browser that starts with the same cookies. */
  copy(...servers) {
    return Object.assign(new Browser(...(servers.length > 0 ? servers : this.#servers)), {
      cookies: new Map(this.cookies)
    })
  }

  /** `script` becomes the route's handler; without it, the apps of `build` answer with `allDeferred()`. */
  async go(
    url,
    script,
    { server = this.#servers[this.#turn++ % this.#servers.length], ...options } = {}
  ) {
    const headers = { ...options.headers }
    if (this.cookies.size > 0) {
      headers.cookie = Array.from(this.cookies, pair => pair.join('=')).join('; ')
    }
    if (script) scripts.set((headers['x-script'] = String(scripts.size)), script)

    const send = { method: 'GET', ...options, url, headers }
    const response =
      typeof server === 'string' ? await overSocket(server, send) : await server.inject(send)
    const setCookies = [response.headers['set-cookie'] ?? []].flat()
    for (const line of setCookies) {
      const [, name, value] = line.match(/^([^=]+)=([^;]*)/)
      if (value === '') this.cookies.delete(name)
      else this.cookies.set(name, value)
    }
    const { statusCode: status, body } = response
    return {
      status,
      body,
      setCookies,
      headers: response.headers,
      location: response.headers.location
    }
  }

  async json(url, script, options) {
    const { status, body } = await this.go(url, script, options)
    if (status !== 200) throw new Error(`${url} answered ${status}: ${body}`)
    return JSON.parse(body)
  }

  /** Runs `script`, redirects to /next, and gives the target. */
  async redirectAfter(script, from = '/save', options = {}) {
    const { status, body, location } = await this.go(
      from,
      async (request, reply) => {
        await script(request, reply)
        return reply.redirect('/next', 303)
      },
      options
    )
    if (status !== 303) throw new Error(`${from} answered ${status}: ${body}`)
    return location
  }

  defer(values, from, options) {
    return this.redirectAfter(
      (request, reply) => {
        for (const [key, value] of Object.entries(values)) reply.deferred(key, value)
      },
      from,
      options
    )
  }
}

export function tokenOf(url, name = 'dpdid') {
  return new URL(url, 'http://localhost').searchParams.get(name)
}

const agent = new Agent({ keepAlive: true })

function overSocket(origin, { url, method, headers, payload }) {
  return new Promise((resolve, reject) => {
    httpRequest(origin + url, { method, headers, agent }, response => {
      let body = ''
      response
        .setEncoding('utf8')
        .on('data', chunk => {
          body += chunk
        })
        .on('error', reject)
      response.on('end', () =>
        resolve({ statusCode: response.statusCode, headers: response.headers, body })
      )
    })
      .on('error', reject)
      .end(payload)
  })
}
