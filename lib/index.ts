// The name 'module.exports' is what Node hands to require().
export { fastifyDeferred as default, fastifyDeferred as 'module.exports' } from './deferred.js'
export type { DeferredData, DeferredOptions, DeferredValues } from './deferred.js'
export type { FormErrors } from './form/errors.js'
export type { DeferredForm } from './form/form.js'
export type { BatchStore } from './options.js'
