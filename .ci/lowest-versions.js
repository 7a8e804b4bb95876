// Prints the lowest versions that the package allows, as arguments for `npm install`.
import { lowestVersions } from '../test/support/versions.js'

for (const [name, version] of Object.entries(lowestVersions())) {
  console.log(`${name}@${version}`)
}
