// CI also runs the tests on the lowest versions that the package allows. A test that needs a later
// version says so with `needs`, and tap then reports the test as skipped, with the reason.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from './run.js'

// Fastify is no peer dependency. The plugins' metadata names its range, which begins here.
const LOWEST_FASTIFY = '5.0.0'

// For each feature that a test may need, the package and the release that brought the feature.
const FEATURES = {
  handlerTimeout: { name: 'fastify', since: '5.8.0' },
  routerOptions: { name: 'fastify', since: '5.5.0' },
  regenerate: { name: '@fastify/secure-session', since: '8.1.0' }
}

const manifestIn = folder => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))

export const installedVersion = name => manifestIn(join(root, 'node_modules', name)).version

/** The lowest version of Fastify, and of each dependency and peer in package.json, by name. */
export function lowestVersions() {
  const { dependencies, peerDependencies } = manifestIn(root)
  const versions = { fastify: LOWEST_FASTIFY }
  for (const [name, range] of Object.entries({ ...dependencies, ...peerDependencies })) {
    const bounds = range.match(/\d+\.\d+\.\d+/g)
    versions[name] = bounds.sort(compareVersions)[0]
  }
  return versions
}

function compareVersions(one, other) {
  return one.localeCompare(other, 'en', { numeric: true })
}

function isInstalled(feature) {
  const { name, since } = FEATURES[feature]
  return compareVersions(installedVersion(name), since) >= 0
}

/** The options for a test that needs a feature: `t.test('…', needs('handlerTimeout'), …)`. */
export function needs(feature) {
  if (isInstalled(feature)) return {}
  const { name, since } = FEATURES[feature]
  return { skip: `needs ${feature}, from ${name} ${since}; this is ${installedVersion(name)}` }
}

/** The options for a test that calls `session.regenerate()`, which a cookie session may lack. */
export function needsRegenerate(backend) {
  return backend.cookie ? needs('regenerate') : {}
}

/** Server options for the router. Early releases of Fastify 5 take them at the top level. */
export function routerOptions(options) {
  return isInstalled('routerOptions') ? { routerOptions: options } : options
}
