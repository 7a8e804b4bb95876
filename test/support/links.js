// Checks the manual's links, in a checkout or in an unpacked tarball.
import { existsSync, readFileSync, readdirSync } from 'node:fs'
import { dirname, join } from 'node:path'

/** The paths of the manual's pages, relative to the package's folder. */
export function pagesIn(folder) {
  const names = readdirSync(join(folder, 'docs')).filter(name => name.endsWith('.md'))
  return ['README.md', 'CONTRIBUTING.md', ...names.map(name => `docs/${name}`)]
}

/** The relative links whose file or heading does not exist. */
export function brokenLinks(folder) {
  const broken = []
  for (const page of pagesIn(folder)) {
    for (const [, link] of proseOf(join(folder, page)).matchAll(/\]\((?!https?:)([^)\s]+)\)/g)) {
      const [path, anchor] = link.split('#')
      const file = join(folder, path === '' ? page : join(dirname(page), path))
      const exists = existsSync(file) && (anchor === undefined || anchorsOf(file).includes(anchor))
      if (!exists) broken.push(`${page}: ${link}`)
    }
  }
  return broken
}

function proseOf(file) {
  return readFileSync(file, 'utf8').replace(/^```.*?^```/gms, '')
}

/** The anchors that GitHub and npm give to a page's headings. */
function anchorsOf(file) {
  const headings = Array.from(proseOf(file).matchAll(/^#+ (.*)/gm), ([, text]) => text)
  return headings.map(text =>
    text
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-')
  )
}
