import { connect, type Socket } from 'node:net'

/** A visitor's cookies. */
export type Visitor = Map<string, string>

export interface Answer {
  location: string
  body: string
}

/** What Chromium adds to a navigation. */
export const BROWSER_HEADERS = [
  'Connection: keep-alive',
  'sec-ch-ua: "Chromium";v="156", "Not_A Brand";v="24"',
  'sec-ch-ua-mobile: ?0',
  'sec-ch-ua-platform: "Linux"',
  'Upgrade-Insecure-Requests: 1',
  'User-Agent: Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/156.0.0.0 Safari/537.36',
  'Accept: text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,image/apng,*/*;q=0.8',
  'Sec-Fetch-Site: same-origin',
  'Sec-Fetch-Mode: navigate',
  'Sec-Fetch-User: ?1',
  'Sec-Fetch-Dest: document',
  'Referer: http://localhost/books',
  'Accept-Encoding: gzip, deflate, br, zstd',
  'Accept-Language: en-US,en;q=0.9'
]
  .map(line => `${line}\r\n`)
  .join('')

/**
 * Just enough of an HTTP client. Node's own costs more than the server under test, and would leave
 * it idle.
 */
export class Connection {
  readonly #socket: Socket
  #received = ''
  #onResponse: (head: string, body: string) => void = () => {}

  constructor(origin: string) {
    this.#socket = connect(Number(new URL(origin).port), '127.0.0.1')
      .setEncoding('latin1')
      .on('data', chunk => this.#read(String(chunk)))
  }

  send(
    visitor: Visitor,
    method: 'GET' | 'POST',
    url: string,
    headers = '',
    form = ''
  ): Promise<Answer> {
    const cookie =
      visitor.size === 0
        ? ''
        : `Cookie: ${Array.from(visitor, pair => pair.join('=')).join('; ')}\r\n`
    const content =
      form === ''
        ? ''
        : `Content-Type: application/x-www-form-urlencoded\r\nContent-Length: ${form.length}\r\n`
    this.#socket.write(
      `${method} ${url} HTTP/1.1\r\nHost: localhost\r\n${headers}${cookie}${content}\r\n${form}`
    )
    return new Promise(resolve => {
      this.#onResponse = (head, body) => {
        for (const [, name, value] of head.matchAll(/^set-cookie: ([^=]+)=([^;]*)/gm)) {
          if (value === '') visitor.delete(name!)
          else visitor.set(name!, value!)
        }
        resolve({ location: head.match(/^location: (.+)/m)?.[1] ?? '', body })
      }
    })
  }

  close(): void {
    this.#socket.destroy()
  }

  #read(chunk: string): void {
    this.#received += chunk
    const [head = '', body] = this.#received.split('\r\n\r\n')
    if (body === undefined || body.length < Number(head.match(/^content-length: (\d+)/m)?.[1])) {
      return
    }
    this.#received = ''
    this.#onResponse(head, body)
  }
}
