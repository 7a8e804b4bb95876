import { createRequire } from 'node:module'
import { chromium } from 'playwright-core'
import { findProgram } from './servers.js'

// The loader that tap installs for `import` misreads the export patterns of Puppeteer's BiDi
// package, so Puppeteer is loaded with `require`.
const puppeteer = createRequire(import.meta.url)('puppeteer-core')

export function launchChromium() {
  return chromium.launch({
    executablePath: findProgram('chromium', 'chromium'),
    // A browser trusts localhost as it does HTTPS. This name gives the tests a site on plain HTTP.
    args: ['--disable-quic', '--no-proxy-server', '--host-resolver-rules=MAP plain.test 127.0.0.1'],
    // Playwright turns this cache off, but users have it, and Back depends on it.
    ignoreDefaultArgs: ['--disable-back-forward-cache']
  })
}

/** Playwright drives only a Firefox of its own, so Debian's is driven by Puppeteer, over BiDi. */
export async function launchFirefox() {
  const firefox = await puppeteer.launch({
    browser: 'firefox',
    executablePath: findProgram('firefox-esr', 'firefox-esr'),
    extraPrefsFirefox: { 'network.proxy.type': 0 }
  })
  return { newContext: () => firefox.createBrowserContext(), close: () => firefox.close() }
}

export const browsers = { Chromium: launchChromium, Firefox: launchFirefox }
