// The order of a form's fields, which the list of errors follows. A browser sends the fields in the
// order of the page.
import type { FastifyRequest } from 'fastify'
import { toDotted, withParents } from '../paths.js'
import { declaredPathsOf } from './declared.js'

/** Gives a field's place in the form. A field that comes earlier has a lower number. */
type PlaceOf = (field: string) => number

/** `sent` has the paths in the order in which they were sent. */
export function formOrderOf(sent: string[], request: FastifyRequest): PlaceOf {
  // Most forms have nothing to put in order, so the schema is read only when a place is asked for.
  let cached: Map<string, number> | undefined

  return field => {
    cached ??= placesOf(sent, request)
    for (const path of withParents(toDotted(field)).reverse()) {
      const place = cached.get(path)
      if (place !== undefined) return place
    }
    return cached.size
  }
}

export function inFormOrder<Item extends { field: string }>(
  items: Item[],
  placeOf: PlaceOf
): Item[] {
  if (items.length < 2) return items
  const placed = items.map(item => ({ item, place: placeOf(item.field) }))
  placed.sort((a, b) => a.place - b.place)
  return placed.map(({ item }) => item)
}

function placesOf(sent: string[], request: FastifyRequest): Map<string, number> {
  const places = new Map<string, number>()
  for (const path of sent.map(toDotted)) {
    if (!places.has(path)) places.set(path, places.size)
  }

  // A field that was not sent, such as a cleared checkbox, follows the field that is ahead of it in
  // the schema. The step is so small that all such fields fit ahead of the next one that was sent.
  const declared = declaredPathsOf(request).map(toDotted)
  const step = 1 / (declared.length + 1)
  let place = -1
  for (const path of declared) {
    place = places.get(path) ?? place + step
    places.set(path, place)
  }
  return places
}
