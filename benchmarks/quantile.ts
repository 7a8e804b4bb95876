/** The value below which `share` of the values lie. A share of 0.5 gives the median. */
export function quantile(values: number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b)
  const position = (sorted.length - 1) * share
  const below = Number(sorted[Math.floor(position)])
  const above = Number(sorted[Math.ceil(position)])
  return (below + above) / 2
}
