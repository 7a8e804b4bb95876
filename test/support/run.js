import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { promisify } from 'node:util'

export const root = join(import.meta.dirname, '../..')

export const CLEAN = { code: 0, stdout: '', stderr: '' }

// tap puts its loaders into the NODE_OPTIONS of every child. `env` takes them out, so that programs
// run as they do for users.
const plainly = (program, args) => [
  'env',
  ['-u', 'NODE_OPTIONS', '-u', 'NODE_V8_COVERAGE', program, ...args]
]

/** Runs a program to its end. A failure is a result, so that a test can show the output. */
export async function run(program, args, cwd = root) {
  const options = { cwd, maxBuffer: 2 ** 26 }
  const running = promisify(execFile)(...plainly(program, args), options)
  const { code = 0, stdout, stderr } = await running.catch(error => error)
  return { code, stdout, stderr }
}

export function typeCheck(args, cwd) {
  const tsc = join(root, 'node_modules/typescript/bin/tsc')
  const flags = ['--ignoreConfig', '--strict', '--noEmit', '--target', 'es2023', '--types', 'node']
  return run(process.execPath, [tsc, ...flags, ...args], cwd)
}

/** Starts a server, and waits for output that matches `ready`. */
export async function launch(program, args, ready, options = {}) {
  const child = spawn(...plainly(program, args), {
    cwd: root,
    ...options,
    env: { ...process.env, ...options.env }
  })
  const exited = once(child, 'exit')
  let output = ''
  const match = await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', chunk => {
        output += chunk
        const found = output.match(ready)
        if (found) resolve(found[0])
      })
    }
    exited.then(
      () => reject(new Error(`${program} stopped before it was ready:\n${output}`)),
      reject
    )
  })
  return {
    match,
    output: () => output,
    async stop(signal = 'SIGTERM') {
      child.kill(signal)
      await exited
    }
  }
}

/** Starts a Node program that prints its URL. */
export async function launchNode(args, env = {}, cwd = root) {
  const server = await launch(process.execPath, args, /http:\/\/[\w.]+:\d+(?=\D)/, {
    cwd,
    env: { PORT: '0', ...env }
  })
  return { ...server, origin: server.match }
}
