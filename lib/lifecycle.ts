import type { FastifyInstance, FastifyReply } from 'fastify'
import { Carrier, type Route } from './carrier.js'
import { Conflict } from './errors.js'
import { Exchange } from './exchange.js'
import type { SharedOptions } from './options.js'
import { detectSessions } from './sessions.js'
import { chooseStorage, inSessionStorage } from './storage/choose.js'
import { isToken } from './token.js'
import { toHostName } from './url.js'
import type { Shrink } from './values.js'

/** What a vocabulary tells the engine about itself. */
export interface Vocabulary extends Required<SharedOptions> {
  plugin: string
  paramName: string
  keyPrefix: string
  shrink?: Shrink
  /** The session key under which it keeps notes that have no token. */
  shelfKey?: string
  /** Adds to a reply what cannot be a decorator. May run twice for one reply. */
  equip? (reply: FastifyReply): void
}

/** What the engine gives a vocabulary. */
export interface Channel {
  readonly route: Route
  exchange (reply: FastifyReply): Exchange
  /** The carrier of the request's own batch, if anything has needed one. */
  find (reply: FastifyReply): Carrier | undefined
  open (reply: FastifyReply): Carrier
  /** The carrier for any token of this session. Redirects carry only the request's own batch. */
  fetch (reply: FastifyReply, token: unknown): Promise<Carrier | undefined>
}

const kExchange = Symbol('fastify-deferred.exchange')

type Host = FastifyReply & { [kExchange]?: Exchange | null }

export function install (app: FastifyInstance, vocabulary: Vocabulary): Channel {
  const { plugin, paramName, keyPrefix, equip } = vocabulary
  const sessions = detectSessions(app, plugin)
  claim(app, plugin, 'register it once')
  claim(app, `The query parameter "${paramName}"`, `give ${plugin} another`)
  claim(app, `The session key "${keyPrefix}"`, `give ${plugin} another`)

  const inSession = inSessionStorage(app)
  if (vocabulary.shelfKey !== undefined) inSession.shelves.add(vocabulary.shelfKey)
  app.addHook('onClose', async () => inSession.close())
  const route: Route = {
    ...vocabulary,
    allowedHosts: vocabulary.allowedHosts.map(host => toHostName(host)!),
    storageFor: chooseStorage(plugin, vocabulary.storage, sessions, inSession)
  }

  function exchange (reply: Host): Exchange {
    return (reply[kExchange] ??= interceptSend(reply, new Exchange(reply, sessions, inSession)))
  }

  function find (reply: Host): Carrier | undefined {
    return reply[kExchange]?.find(route)
  }

  function open (reply: FastifyReply): Carrier {
    return find(reply) ?? exchange(reply).join(new Carrier(exchange(reply), route))
  }

  async function fetch (reply: FastifyReply, token: unknown): Promise<Carrier | undefined> {
    if (!isToken(token)) return undefined
    const own = find(reply)
    let carrier = own?.batch.token === token ? own : exchange(reply).find<Carrier>(keyPrefix + token)
    if (carrier === undefined) {
      carrier = exchange(reply).join(new Carrier(exchange(reply), route, keyPrefix + token))
      carrier.load(token)
    }
    await carrier.pending
    return carrier
  }

  app.addHook('onRequest', (request, reply, done) => {
    exchange(reply).sessionLoaded = true
    equip?.(reply)

    const token = removeParam(request.query, paramName)
    if (!isToken(token)) return done()
    const carrier = open(reply)
    carrier.load(token)
    // Fastify waits for whichever it gets: a promise, or the call of done.
    return carrier.pending ?? done()
  })

  // When an earlier hook fails, the one above never runs, and the error handler still needs the plugin.
  app.addHook('onError', (_request, reply, _error, done) => {
    exchange(reply)
    equip?.(reply)
    done()
  })

  if (!app.hasReplyDecorator(kExchange)) {
    app.decorateReply(kExchange, null)
    app.addHook('onSend', (_request, reply: Host, payload, done) => {
      const exchange = reply[kExchange]
      if (exchange) exchange.release(payload, done)
      else done()
    })
  }

  return { route, exchange, find, open, fetch }
}

/** Reserves a name in this scope and its children, so that two vocabularies cannot share it by accident. */
export function claim (app: FastifyInstance, what: string, fix: string): void {
  const mark = Symbol.for(`fastify-deferred: ${what}`)
  if (app.hasDecorator(mark)) throw new Conflict(what, fix)
  app.decorate(mark, true)
}

/**
 * The session plugin saves in an `onSend` hook that runs before ours, so `send` is the last moment to change
 * the session. Replacing it per reply leaves other plugins free to decorate it.
 */
function interceptSend (reply: Host, exchange: Exchange): Exchange {
  // Not a closure: V8 puts one that is assigned to a property in its old heap, and the whole request would follow it there.
  reply.send = send
  return exchange
}

function send (this: Host, payload?: unknown): FastifyReply {
  return this[kExchange]!.send(payload)
}

function removeParam (query: unknown, name: string): unknown {
  const params = query as Record<string, unknown> | undefined
  const value = params?.[name]
  if (value !== undefined) delete params![name]
  return value
}
