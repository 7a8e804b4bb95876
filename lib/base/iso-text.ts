import { MINUTE_MS } from './durations.js'

let lastMinute = { startMs: NaN, text: '' }

/**
 * The same as `date.toISOString()`, which is slow. The dates that we write one after another are
 * mostly in the same minute, so this keeps that part of the text.
 */
export function toIsoText(date: Date): string {
  const startMs = Math.floor(date.getTime() / MINUTE_MS) * MINUTE_MS
  if (startMs !== lastMinute.startMs) {
    lastMinute = { startMs, text: date.toISOString().slice(0, -'00.000Z'.length) }
  }
  const secondsAndMs = String(date.getTime() - startMs).padStart('00000'.length, '0')
  return `${lastMinute.text}${secondsAndMs.slice(0, 2)}.${secondsAndMs.slice(2)}Z`
}
