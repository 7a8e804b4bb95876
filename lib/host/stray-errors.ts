// Catches chosen errors that were thrown where no `try` of ours can surround them.
//
// A hook may read an invalid form's body in a timer or in a database's callback. Only a throw can
// stop that code from going on, and Node would end the process for it. A listener for
// 'uncaughtException' will not do: it would keep the process alive after every other error too, and
// the app's own listeners would still shut the server down. So we wrap `process.emit`.

/** Returns true if it has dealt with the error. */
type Claim = (error: Error) => boolean

const ERROR_EVENTS: unknown[] = [
  'uncaughtExceptionMonitor',
  'uncaughtException',
  'unhandledRejection'
]

const installedClaims = new WeakSet<Claim>()

// Node emits several events for one error.
const claimedErrors = new WeakSet<Error>()

/** From now on, `claim` is asked about each uncaught error. Any other takes its usual course. */
export function claimStrayErrors(claim: Claim): void {
  if (installedClaims.has(claim)) return
  installedClaims.add(claim)

  function isClaimed(error: Error): boolean {
    if (!claimedErrors.has(error) && claim(error)) claimedErrors.add(error)
    return claimedErrors.has(error)
  }

  const emit = process.emit
  process.emit = function (this: unknown, ...eventAndArguments: unknown[]) {
    const [event, error] = eventAndArguments
    if (ERROR_EVENTS.includes(event) && error instanceof Error && isClaimed(error)) {
      // To Node, this means that a listener has handled the error.
      return true
    }
    return Reflect.apply(emit, this, eventAndArguments)
  } as typeof process.emit
}
