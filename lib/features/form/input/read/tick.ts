// What a checkbox, its hidden twin, or a choice of yes and no sends. Databases also keep a
// boolean as `Y` and `N`, or as `t` and `f`.

const TICKS = new Map([
  ...['on', 'true', '1', 'yes', 'y', 't', 'checked'].map(text => [text, true] as const),
  ...['off', 'false', '0', 'no', 'n', 'f', ''].map(text => [text, false] as const)
])

/** `undefined` for a text that means neither. */
export function readTick(text: string): boolean | undefined {
  return TICKS.get(text.trim().toLowerCase())
}
