import { Agent, request as httpRequest } from 'node:http'

/** Handlers that tests send along with a request, by the id in its `x-script` header. */
export const scripts = new Map()

/**
 * A cookie jar. Requests go to each server in turn. A server is a Fastify app, or the origin of a
 * listening one.
 */
export class Browser {
  cookies = new Map()
  #servers
  #turn = 0

  constructor(...servers) {
    this.#servers = servers
  }

  /** Another browser that starts with the same cookies. */
  copy(...servers) {
    const copy = new Browser(...(servers.length > 0 ? servers : this.#servers))
    copy.cookies = new Map(this.cookies)
    return copy
  }

  /**
   * Makes a request. `script` becomes the route's handler. Without one, the apps of `build` answer
   * with `allDeferred()`.
   */
  async go(url, script, { server = this.#nextServer(), ...options } = {}) {
    const headers = { ...options.headers }
    if (this.cookies.size > 0) {
      headers.cookie = Array.from(this.cookies, pair => pair.join('=')).join('; ')
    }
    if (script) {
      const id = String(scripts.size)
      scripts.set(id, script)
      headers['x-script'] = id
    }

    const send = { method: 'GET', ...options, url, headers }
    const response =
      typeof server === 'string' ? await overSocket(server, send) : await server.inject(send)
    const setCookies = [response.headers['set-cookie'] ?? []].flat()
    for (const line of setCookies) this.#keepCookie(line)
    return {
      status: response.statusCode,
      body: response.body,
      setCookies,
      headers: response.headers,
      location: response.headers.location
    }
  }

  #nextServer() {
    const server = this.#servers[this.#turn % this.#servers.length]
    this.#turn++
    return server
  }

  #keepCookie(line) {
    const [, name, value] = line.match(/^([^=]+)=([^;]*)/)
    if (value === '') this.cookies.delete(name)
    else this.cookies.set(name, value)
  }

  async json(url, script, options) {
    const { status, body } = await this.go(url, script, options)
    if (status !== 200) throw new Error(`${url} answered ${status}: ${body}`)
    return JSON.parse(body)
  }

  /** Runs `script`, redirects to /next, and gives the target. */
  async redirectAfter(script, from = '/save', options = {}) {
    const runAndRedirect = async (request, reply) => {
      await script(request, reply)
      return reply.redirect('/next', 303)
    }
    const { status, body, location } = await this.go(from, runAndRedirect, options)
    if (status !== 303) throw new Error(`${from} answered ${status}: ${body}`)
    return location
  }

  /** Sets these values, redirects to /next, and gives the target. */
  defer(values, from, options) {
    const setAll = (request, reply) => {
      for (const [key, value] of Object.entries(values)) reply.deferred(key, value)
    }
    return this.redirectAfter(setAll, from, options)
  }
}

export function tokenOf(url, name = 'dpdid') {
  return new URL(url, 'http://localhost').searchParams.get(name)
}

const agent = new Agent({ keepAlive: true })

function overSocket(origin, { url, method, headers, payload }) {
  return new Promise((resolve, reject) => {
    const request = httpRequest(origin + url, { method, headers, agent }, response => {
      let body = ''
      response.setEncoding('utf8')
      response.on('data', chunk => {
        body += chunk
      })
      response.on('error', reject)
      response.on('end', () => {
        resolve({ statusCode: response.statusCode, headers: response.headers, body })
      })
    })
    request.on('error', reject)
    request.end(payload)
  })
}
