import redos from 'eslint-plugin-redos'
import neostandard, { resolveIgnoresFromGitignore } from 'neostandard'

export default [
  ...neostandard({ ts: true, noStyle: true, noJsx: true, ignores: resolveIgnoresFromGitignore() }),
  {
    // Any pattern in lib may meet a visitor's text, so each must be proved to run in linear time.
    files: ['lib/**'],
    plugins: { redos },
    rules: {
      'redos/no-vulnerable': ['error', { ignoreErrors: false, timeout: 60_000 }],
      'no-restricted-globals': [
        'error',
        { name: 'RegExp', message: 'Write a literal, which the linter can check.' }
      ]
    }
  }
]
