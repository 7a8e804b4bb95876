import type { FastifyReply } from 'fastify'
import { Batch, type Read } from './batch.js'
import { forbidCaching, type Carrier, type Route } from './carrier.js'
import { Dropped } from './errors.js'
import type { Departure, Exchange, Part } from './exchange.js'
import type { Channel } from './lifecycle.js'
import type { Session } from './sessions.js'
import { newToken } from './token.js'
import { jsonBytes } from './values.js'

export type Note = [key: string, value: unknown]

export interface QueuedNote {
  id: string
  key: string
  value: unknown
  mark (read: Read): void
}

/** Where, and in what shape, notes without a token wait in the session. */
export interface Shelf {
  key: string
  /** Skips whatever it does not understand. */
  read (stored: unknown): Note[]
  write (notes: Note[]): unknown
}

export function isNote (value: unknown): value is Note {
  return Array.isArray(value) && typeof value[0] === 'string'
}

/** The request's queue. Without a shelf, its notes last for this request only. */
export function notesOf (reply: FastifyReply, channel: Channel, shelf?: Shelf): Notes {
  const exchange = channel.exchange(reply)
  return exchange.find<Notes>(channel) ?? exchange.join(new Notes(exchange, channel, shelf && { shelf, carrier: channel.open(reply) }))
}

interface Keeping {
  shelf: Shelf
  carrier: Carrier
}

/**
 * One queue over two places: the notes that wait in the session, then those of the request's batch.
 * A new note joins the batch, and moves to the session if no redirect carries it.
 */
export class Notes implements Part {
  readonly id: Channel
  /** The notes that have no token. */
  batch: Batch

  readonly #exchange: Exchange
  readonly #route: Route
  readonly #keeping: Keeping | undefined
  /** As JSON: the notes on the shelf when last seen, and the last that were meant to go there. */
  #seen = ''
  #wanted = ''

  constructor (exchange: Exchange, channel: Channel, keeping?: Keeping) {
    this.id = channel
    this.#exchange = exchange
    this.#route = channel.route
    this.#keeping = keeping
    this.batch = this.#adopt(keeping === undefined ? [] : this.#shelved(keeping.shelf))
  }

  /** `replaces` takes the place of the notes with the same key. */
  add ([key, value]: Note, replaces = false): void {
    const earlier = replaces ? this.list('rendered').filter(note => note.key === key).map(note => note.id) : []
    const batch = this.#keeping?.carrier.batch ?? this.batch
    // The underscore keeps an id from looking like an array index, which JSON objects would reorder.
    batch.set(`_${newToken(8)}`, [key, value], key || 'the note', earlier)
    for (const id of earlier) this.batch.delete(id)
  }

  /** Oldest first. Listing a note is not yet a read of it. */
  list (read: Read): QueuedNote[] {
    const notes: QueuedNote[] = []
    for (const batch of this.#keeping === undefined ? [this.batch] : [this.batch, this.#keeping.carrier.batch]) {
      for (const [id, note] of batch.list(read)) {
        if (isNote(note)) notes.push({ id, key: note[0], value: note[1], mark: how => batch.mark(id, how) })
      }
    }
    return notes
  }

  /** Takes the notes with one of these keys, or every note. */
  take (keys?: readonly string[]): QueuedNote[] {
    const notes = this.list('taken').filter(note => keys?.includes(note.key) ?? true)
    for (const note of notes) note.mark('taken')
    return notes
  }

  settle (departure: Departure): void {
    if (this.#keeping === undefined) return
    const { shelf, carrier } = this.#keeping

    const shelved = this.#shelved(shelf)
    if (JSON.stringify(shelved) !== this.#seen) {
      // The session was replaced, and the notes of the old one stay behind.
      this.batch = Object.assign(this.#adopt(shelved), { shown: this.batch.shown })
    }

    const stranded = carrier.isCarried(departure) ? [] : carrier.batch.additions(departure).values()
    const wanted = `[${[...this.batch.remainder(departure, false).values(), ...stranded].join(',')}]`
    if (wanted === this.#wanted) return
    this.#wanted = wanted

    const session = wanted === '[]' ? this.#exchange.currentSession() : this.#exchange.openSession()
    if (session === undefined) return
    const notes = this.#fit(JSON.parse(wanted), shelf, session)
    session.set(shelf.key, notes.length === 0 ? undefined : shelf.write(notes))
    this.#seen = JSON.stringify(this.#shelved(shelf))
  }

  stamp (): void {
    if (this.batch.shown) forbidCaching(this.#exchange.reply, this.#route)
  }

  #shelved (shelf: Shelf): Note[] {
    return shelf.read(this.#exchange.currentSession()?.get(shelf.key))
  }

  #adopt (notes: Note[]): Batch {
    const batch = new Batch(this.#route, () => this.#exchange.changed())
    batch.arrive(new Map(notes.map((note, index) => [String(index), JSON.stringify(note)])))
    this.#seen = this.#wanted = JSON.stringify(notes)
    return batch
  }

  /** Notes that no page reads pile up, so the oldest make way. */
  #fit (notes: Note[], shelf: Shelf, session: Session): Note[] {
    const room = Math.min(this.#route.maxBatchBytes, this.#exchange.roomFor(session, shelf.key))
    const fits = (some: Note[]): boolean => jsonBytes(shelf.write(some)) <= room
    if (notes.length === 0 || fits(notes)) return notes

    session.log.error(new Dropped('the notes that wait in the session outgrew maxBatchBytes or the session cookie. Read them on some page'))
    const left = notes.filter(note => fits([note]))
    // A binary search, since one call can add thousands.
    let [low, high] = [0, left.length]
    while (low < high) {
      const middle = (low + high) >> 1
      if (fits(left.slice(middle))) high = middle
      else low = middle + 1
    }
    return left.slice(low)
  }
}

/** The values by key, in order of arrival. */
export function groupByKey (notes: ReadonlyArray<{ key: string, value: unknown }>): Map<string, unknown[]> {
  const groups = new Map<string, unknown[]>()
  for (const { key, value } of notes) {
    const group = groups.get(key)
    if (group === undefined) groups.set(key, [value])
    else group.push(value)
  }
  return groups
}
