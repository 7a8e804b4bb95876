import { readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import type { FastifyInstance } from 'fastify'

const { resolve } = createRequire(import.meta.url)

const ASSETS = [
  ['/style.css', 'text/css', '../public/style.css'],
  ['/dismiss.js', 'text/javascript', '../public/dismiss.js'],
  ['/deferred.js', 'text/javascript', 'fastify-deferred/browser'],
  ['/htmx.js', 'text/javascript', 'htmx.org/dist/htmx.min.js']
] as const

export async function assetRoutes(app: FastifyInstance): Promise<void> {
  for (const [url, type, file] of ASSETS) {
    const content = await readFile(resolve(file))
    app.get(url, (_request, reply) => reply.type(`${type}; charset=utf-8`).send(content))
  }
}
