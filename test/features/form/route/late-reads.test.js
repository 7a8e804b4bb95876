// A hook that reads an invalid body in a callback gets no value, and ends neither the process nor
// the request.
import { spawnSync } from 'node:child_process'
import { join } from 'node:path'
import t from 'tap'
import { root } from '../../../support/run.js'

const EXPECTED = {
  statuses: {
    timer: 303,
    io: 303,
    pool: 303,
    chain: 303,
    wrapped: 303,
    clone: 303,
    afterDone: 303,
    afterResponse: 303,
    afterAnswer: 401,
    inPlace: 400
  },
  credit: 0,
  heard: 0,
  warnings: 7
}

function runApp({ nodeFlags = [], flags = [] }) {
  const app = join(root, 'test/fixtures/late-hook.js')
  const options = { encoding: 'utf8' }
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [...nodeFlags, app, ...flags],
    options
  )
  return { exitCode: status, result: JSON.parse(stdout || 'null'), stderr }
}

t.test('the form goes back, and nothing is charged', async t => {
  const rows = {
    'by default': {},
    'with listeners for uncaught errors': { flags: ['--listeners'] },
    'with strict rejections': { nodeFlags: ['--unhandled-rejections=strict'] }
  }
  for (const [label, how] of Object.entries(rows)) {
    const { exitCode, result } = runApp(how)
    t.strictSame({ exitCode, result }, { exitCode: 0, result: EXPECTED }, label)
  }
})

t.test('any other uncaught error still ends the process', async t => {
  for (const flag of ['--crash', '--crash-in-hook']) {
    t.match(runApp({ flags: [flag] }), { exitCode: 1, stderr: /A fault of the app/ }, flag)
  }
})
