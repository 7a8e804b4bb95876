// What a checkbox, its hidden twin, or a choice of yes and no sends.

const TICKS = new Map([
  ...['on', 'true', '1', 'yes'].map(text => [text, true] as const),
  ...['off', 'false', '0', 'no', ''].map(text => [text, false] as const)
])

/** `undefined` for a text that means neither. */
export function readTick(text: string): boolean | undefined {
  return TICKS.get(text.trim().toLowerCase())
}
