/**
 * A small, fixed set of cookie names.
 *
 * Requests that run at once cannot see each other's cookies. If each made up a name of its own, a
 * burst of them would grow the Cookie header until the server refuses every request.
 */
export class NamePool<Item> {
  readonly items: readonly Item[]
  // Starts at random, so that several processes seldom pick the same name at the same moment.
  #turn = Math.floor(Math.random() * 1024)

  /** `items` are the names, or objects that describe them. There must be at least one. */
  constructor(items: readonly Item[]) {
    this.items = items
  }

  /**
   * The name that costs least to take. Requests that run at once see the same costs, so among
   * names of equal cost they take turns.
   */
  pick(costOf: (item: Item) => number): Item {
    const costs = this.items.map(item => costOf(item))
    const least = Math.min(...costs)
    const cheapest = this.items.filter((_, index) => costs[index] === least)
    const item = cheapest[this.#turn % cheapest.length] as Item
    this.#turn += 1
    return item
  }
}
