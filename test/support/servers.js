import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { launch } from './run.js'

export function findProgram(name, debianPackage, moreFolders = []) {
  const path = [...process.env.PATH.split(delimiter), ...moreFolders]
    .map(folder => join(folder, name))
    .find(existsSync)
  if (path === undefined) {
    throw new Error(`${name} is missing. Install it with: sudo apt-get install ${debianPackage}`)
  }
  return path
}

export const scratchFolder = () => mkdtempSync(join(tmpdir(), 'fastify-deferred-'))

export const removeFolder = folder => rmSync(folder, { recursive: true, force: true })

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address()
  await once(server.close(), 'close')
  return port
}

export async function startRedis() {
  const program = findProgram('redis-server', 'redis-server')
  const folder = scratchFolder()
  const port = await freePort()
  // With a save point, Redis writes its data when it stops. This one is never reached otherwise.
  const start = () =>
    launch(
      program,
      ['--bind', '127.0.0.1', '--port', String(port), '--dir', folder, '--save', '86400 1'],
      /Ready to accept/
    )
  let server = await start()
  return {
    url: `redis://127.0.0.1:${port}`,
    async restart(whileDown) {
      await server.stop()
      await whileDown?.()
      server = await start()
    },
    async stop() {
      await server.stop()
      removeFolder(folder)
    }
  }
}

export async function startPostgres() {
  // Debian keeps the server's programs off the PATH.
  const debian = '/usr/lib/postgresql'
  const folders = existsSync(debian)
    ? readdirSync(debian).map(version => join(debian, version, 'bin'))
    : []
  const [initdb, postgres] = ['initdb', 'postgres'].map(name =>
    findProgram(name, 'postgresql', folders)
  )

  const folder = scratchFolder()
  const user = { cwd: folder }
  if (process.getuid() === 0) {
    // PostgreSQL refuses to run as root.
    user.uid = Number(execFileSync('id', ['-u', 'nobody']))
    user.gid = Number(execFileSync('id', ['-g', 'nobody']))
    chownSync(folder, user.uid, user.gid)
  }
  execFileSync(
    initdb,
    ['-D', folder, '-U', 'test', '-A', 'trust', '-E', 'UTF8', '--locale=C', '--no-sync'],
    user
  )
  const port = await freePort()
  const server = await launch(
    postgres,
    ['-D', folder, '-h', '127.0.0.1', '-p', String(port), '-k', folder, '-F'],
    /ready to accept/,
    user
  )
  return {
    url: `postgres://test@127.0.0.1:${port}/postgres`,
    async stop() {
      await server.stop('SIGINT')
      removeFolder(folder)
    }
  }
}

/** nginx with its default buffers. `location` is the inside of its `server` block. */
export async function startNginx(location) {
  const folder = scratchFolder()
  const port = await freePort()
  const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
    .map(name => `${name}_temp_path ${name};`)
    .join(' ')
  writeFileSync(
    join(folder, 'nginx.conf'),
    `
    daemon off; master_process off; pid nginx.pid; error_log stderr notice; events {}
    http { access_log off; ${folders} server { listen 127.0.0.1:${port}; ${location} } }`
  )
  const server = await launch(
    findProgram('nginx', 'nginx-light', ['/usr/sbin']),
    ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'],
    /getrlimit/
  )
  return {
    port,
    async stop() {
      await server.stop()
      removeFolder(folder)
    }
  }
}
