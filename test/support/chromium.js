import { chromium } from 'playwright-core'
import { findProgram } from './servers.js'

export function launchChromium () {
  return chromium.launch({
    executablePath: findProgram('chromium', 'chromium'),
    args: ['--disable-quic'],
    // Playwright turns this cache off, but users have it, and Back depends on it.
    ignoreDefaultArgs: ['--disable-back-forward-cache']
  })
}
