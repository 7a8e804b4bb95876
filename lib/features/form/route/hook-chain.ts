// Runs a route's `preHandler` hooks for an invalid form, so that a guard answers before the form.
//
// Fastify's own runner will not do. It cannot be stopped from outside, and it goes on once for each
// call of `done`, even after an error.
import { AsyncLocalStorage } from 'node:async_hooks'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { isThenable } from '../../../base/helpers.js'
import { interceptSend } from '../../../host/form-request.js'
import type { RequestHook } from '../../../host/form-route.js'
import { claimStrayErrors } from '../../../host/stray-errors.js'
import { routeLabel } from './route-options.js'
import { isStandIn, seal, withholdBody, type Access } from './withhold.js'

export type ChainOutcome =
  /** Every hook ran to its end. */
  | { is: 'completed' }
  /** A hook reached for a value of the withheld body, so the hooks after it did not run. */
  | { is: 'stopped' }
  /** A reply is on its way. */
  | { is: 'answered' }
  | { is: 'failed'; error: unknown }

type ChainState =
  | { is: 'running' }
  /** A hook has been refused a value. It may catch that and answer, so it gets time to finish. */
  | { is: 'stopping'; deadline: NodeJS.Timeout }
  | { is: 'ended' }

// How long a hook that was refused a value may take to finish. One that swallows the refusal may
// never call `done`.
const STOPPING_MS = 1000
// How long after the latest hook we can still tell work that a hook has left running.
const TRACKING_MS = 30_000

/** Holds the chain while code runs that one of its hooks has started, however much later. */
const currentChain = new AsyncLocalStorage<HookChain | undefined>()
let trackingTimer: NodeJS.Timeout | undefined

/** What a hook gets in place of a value. */
class Refusal extends Error {
  readonly #chain: HookChain

  constructor(chain: HookChain) {
    super('The form is invalid and goes back, so its preHandler hooks cannot read request.body')
    this.#chain = chain
  }

  static chainOf(error: unknown): HookChain | undefined {
    return error instanceof Refusal ? error.#chain : undefined
  }
}

export class HookChain implements Access {
  readonly #request: FastifyRequest
  readonly #reply: FastifyReply
  readonly #statusBefore: number
  readonly #onEnd: (outcome: ChainOutcome) => void
  #state: ChainState = { is: 'running' }
  #body: 'shown' | 'withheld' = 'shown'
  #unsealers: Array<() => void> = []
  #hasCalledSend = false

  /** `onEnd` is called once. */
  constructor(reply: FastifyReply, onEnd: (outcome: ChainOutcome) => void) {
    this.#request = reply.request
    this.#reply = reply
    this.#statusBefore = reply.statusCode
    this.#onEnd = onEnd
  }

  /** Call ahead of `run`. `aliased` are the parts of the body that earlier hooks may have kept. */
  withholdBody(csrfToken: unknown, aliased: Iterable<object>): void {
    this.#body = 'withheld'
    withholdBody(this.#request, csrfToken, this)
    this.#unsealers = Array.from(aliased, container => seal(container, this))
  }

  run(hooks: readonly RequestHook[]): void {
    claimStrayErrors(isClaimedByAChain)
    keepTracking()
    interceptSend(this.#reply, send => {
      this.#hasCalledSend = true
      this.#end({ is: 'answered' })
      return outsideHooks(send)
    })
    this.#runFrom(hooks, 0)
  }

  /** After the chain, the error handler and later hooks see the body, as in plain Fastify. */
  isDenied(): boolean {
    // If a hook has ended the raw response, the `onResponse` hooks count as started by that hook.
    if (this.#reply.raw.writableEnded && !this.#hasCalledSend) return false
    return this.#state.is !== 'ended' || currentChain.getStore() === this
  }

  refuse(): never {
    this.#beginToStop()
    throw new Refusal(this)
  }

  /** Deals with an error that a hook's callback threw, if the invalid body is the cause. */
  claimStray(error: unknown): boolean {
    const isCrashOnShownBody =
      this.#body === 'shown' && this.#state.is === 'running' && error instanceof TypeError
    if (!isCrashOnShownBody && !this.#isRefusal(error)) return false

    if (this.#state.is !== 'ended') {
      this.#request.log.warn(
        { err: error },
        `${routeLabel(this.#request)}: a preHandler hook was stopped inside a callback, since ` +
          'the form is invalid. Read request.body before the callback, or make the hook async'
      )
    }
    this.#fail(error)
    return true
  }

  #runFrom(hooks: readonly RequestHook[], index: number): void {
    const hook = hooks[index]
    if (this.#reply.sent) {
      this.#end({ is: 'answered' })
    } else if (this.#state.is !== 'running') {
      this.#end({ is: 'stopped' })
    } else if (hook === undefined) {
      this.#end({ is: 'completed' })
    } else {
      currentChain.run(this, () => this.#call(hook, () => this.#runFrom(hooks, index + 1)))
    }
  }

  /** Calls `next` at most once, when the hook has run to its end without an error. */
  #call(hook: RequestHook, next: () => void): void {
    let awaited: 'done' | 'promise' | 'nothing' = 'done'
    const finishBy = (signal: 'done' | 'promise'): void => {
      if (awaited !== signal) return
      awaited = 'nothing'
      next()
    }
    const done = (error?: unknown): void => {
      if (error) this.#fail(error)
      // The hook may have more to do after `done`: it may still throw, or return a promise.
      else queueMicrotask(() => finishBy('done'))
    }

    try {
      const result = hook(this.#request, this.#reply, done)
      // A reply can be awaited too, but only settles once it has been sent.
      if (result === this.#reply || !isThenable(result)) return
      awaited = 'promise'
      result.then(
        () => finishBy('promise'),
        error => this.#fail(error)
      )
    } catch (error) {
      this.#fail(error)
    }
  }

  #fail(error: unknown): void {
    // An error that follows a refusal is its effect, however the hook has wrapped or replaced it.
    if (this.#state.is === 'stopping' || this.#isRefusal(error)) this.#end({ is: 'stopped' })
    else this.#end({ is: 'failed', error })
  }

  #isRefusal(error: unknown): boolean {
    if (this.#body === 'shown') return false
    if (isStandIn(error) || Refusal.chainOf(error) === this) return true
    // `structuredClone` rejects a stand-in without looking into it.
    return error instanceof DOMException && error.name === 'DataCloneError'
  }

  #beginToStop(): void {
    if (this.#state.is !== 'running') return
    const deadline = setTimeout(() => this.#end({ is: 'stopped' }), STOPPING_MS)
    this.#state = { is: 'stopping', deadline }
  }

  #end(outcome: ChainOutcome): void {
    if (this.#state.is === 'ended') return
    if (this.#state.is === 'stopping') clearTimeout(this.#state.deadline)
    this.#state = { is: 'ended' }
    for (const unseal of this.#unsealers) unseal()

    // @fastify/auth sets the status 401 for any error, and so also for a refusal.
    if (outcome.is === 'stopped') this.#reply.code(this.#statusBefore)
    outsideHooks(() => this.#onEnd(outcome))
  }
}

function outsideHooks<Result>(call: () => Result): Result {
  return currentChain.run(undefined, call)
}

function isClaimedByAChain(error: unknown): boolean {
  // A pooled connection may call back in another request's context, so a refusal names its chain.
  const chain = Refusal.chainOf(error) ?? currentChain.getStore()
  return chain?.claimStray(error) ?? false
}

/** Before Node 24, an AsyncLocalStorage in use slows every promise, so we turn it off when idle. */
function keepTracking(): void {
  clearTimeout(trackingTimer)
  trackingTimer = setTimeout(currentChain.disable.bind(currentChain), TRACKING_MS).unref()
}
