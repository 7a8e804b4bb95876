import createError from '@fastify/error'

// Thrown at start.
export const InvalidOption = createError('FST_DEFERRED_INVALID_OPTION', '%s: %s')
export const NoSession = createError('FST_DEFERRED_NO_SESSION', '%s needs %s')
export const Conflict = createError(
  'FST_DEFERRED_CONFLICT',
  '%s is already in use in this scope: %s'
)
// Thrown at start for a private member that we need, and logged for one that we can do without.
export const Incompatible = createError('FST_DEFERRED_INCOMPATIBLE', '%s')

// Thrown by a call.
export const InvalidArgument = createError('FST_DEFERRED_INVALID_ARGUMENT', '%s', 500, TypeError)
export const InvalidValue = createError(
  'FST_DEFERRED_INVALID_VALUE',
  'The value for %j cannot be stored as JSON: it %s. Pass strings, finite numbers, booleans, ' +
    'null, arrays and plain objects, or add a toJSON method',
  500,
  TypeError
)
export const TooLarge = createError(
  'FST_DEFERRED_TOO_LARGE',
  'The value for %j takes the batch over its limit of %d bytes: defer less, or raise maxBatchBytes',
  500,
  RangeError
)

// Logged, never thrown: losing a message must not fail the request.
export const StoreFailed = createError(
  'FST_DEFERRED_STORE_FAILED',
  'The batch store failed on %s: %s'
)
export const Dropped = createError('FST_DEFERRED_DROPPED', 'Deferred messages were dropped: %s')
