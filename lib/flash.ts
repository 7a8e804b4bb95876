// fastify-deferred/flash: the interface of @fastify/flash, with messages that stay in their tab.
import type { FastifyInstance, FastifyPluginAsync, FastifyReply, FastifyRequest } from 'fastify'
import fp from 'fastify-plugin'
import { resolveOptions, type Rules } from './base/options.js'
import { toMessageGroups } from './compat/flash-messages.js'
import { addToSession, flashInSession, messagesByType } from './compat/flash-session.js'
import { Notes } from './compat/notes.js'
import { claim } from './core/engine/scope.js'
import { sharedRules, type SharedOptions } from './core/engine/shared-options.js'
import { toPlugin } from './core/engine/to-plugin.js'
import { paramNameRule } from './core/http/url.js'
import { decorateFlashForGood, replaceFlashMethods } from './host/flash-decorators.js'

export interface FlashOptions extends SharedOptions {
  /**
   * The query parameter that carries the token.
   * @default 'flashid'
   */
  paramName?: string
}

// @fastify/passport declares these too, and TypeScript requires the types to be identical.
declare module 'fastify' {
  interface FastifyRequest {
    /** Adds a message, several, or one made by `util.format`. Returns the type's count. */
    flash: (this: FastifyRequest, type: string, ...message: string[] | [string[]]) => number
  }
  interface FastifyReply {
    /** Takes the messages of one type as an array, or those of all types by type. */
    flash: (this: FastifyReply, type?: string) => { [type: string]: string[] } | string[]
  }
}

const PLUGIN = 'fastify-deferred/flash'

const rules: Rules<FlashOptions> = { paramName: paramNameRule('flashid'), ...sharedRules }

async function flash(app: FastifyInstance, given: FlashOptions): Promise<void> {
  const options = resolveOptions(PLUGIN, given, rules)
  const settings = {
    ...options,
    plugin: PLUGIN,
    keyPrefix: 'flash_',
    prepareReply,
    describeArrival
  }
  const notes = new Notes(app, settings, flashInSession)
  claim(
    app,
    `The session key "${flashInSession.key}"`,
    'give fastify-deferred/flash-note another sessionHashKey'
  )

  // Other plugins may ask for @fastify/flash by its name or by its decorators.
  await app.register(fp(async () => {}, { name: '@fastify/flash' }))
  if (!app.hasRequestDecorator('flash')) {
    decorateFlashForGood(app, 'decorateRequest', addAheadOfOurHook)
    decorateFlashForGood(app, 'decorateReply', takeAheadOfOurHook)
  }

  /** A request has no way to its reply, so each one gets a `flash` that is bound to it. */
  function prepareReply(reply: FastifyReply): void {
    replaceFlashMethods(reply, add.bind(undefined, reply), take.bind(undefined, reply))
  }

  function describeArrival(reply: FastifyReply): Record<string, string[]> {
    return messagesByType(notes.peek(reply))
  }

  function add(reply: FastifyReply, type: unknown, ...args: unknown[]): number {
    const queue = notes.queueOf(reply)
    let count = 0
    for (const group of toMessageGroups(args)) count = queue.addItems(String(type), group)
    return count
  }

  function take(reply: FastifyReply, type?: unknown): Record<string, string[]> | string[] {
    const queue = notes.queueOf(reply)
    if (!type) return messagesByType(queue.take())
    return queue.take([String(type)]).flatMap(([, messages]) => messages as string[])
  }

  function addAheadOfOurHook(this: FastifyRequest, type: unknown, ...args: unknown[]): number {
    return addToSession(this, String(type), toMessageGroups(args).flat(), options.maxBatchBytes)
  }

  function takeAheadOfOurHook(this: FastifyReply, type?: unknown): unknown {
    return take(this, type)
  }
}

const fastifyFlash: FastifyPluginAsync<FlashOptions> = toPlugin(flash, PLUGIN, {
  fastifyFlash: flash
})

export { fastifyFlash, fastifyFlash as default, fastifyFlash as 'module.exports' }
