import fastifyDeferred from 'fastify-deferred'
import fastifyFlash from 'fastify-deferred/flash'
import fastifyFlashNote from 'fastify-deferred/flash-note'
import fastifyStatusMessage from 'fastify-deferred/status-message'

/** For each entry point: how to set a text, and how to take the texts that have arrived. */
export const senders = {
  main: {
    plugin: fastifyDeferred,
    set: (reply, text) => {
      reply.deferred(text, true)
    },
    read: (request, reply) => Object.keys(reply.allDeferred())
  },
  'status-message': {
    plugin: fastifyStatusMessage,
    set: (reply, text) => {
      reply.setStatusMsg(text)
    },
    read: (request, reply) => [reply.loadStatusMsgs().status_msg].filter(Boolean)
  },
  flash: {
    plugin: fastifyFlash,
    set: (reply, text) => {
      reply.request.flash('info', text)
    },
    read: (request, reply) => reply.flash('info')
  },
  'flash-note': {
    plugin: fastifyFlashNote,
    set: (reply, text) => {
      reply.flashNote(text)
    },
    read: (request, reply) => reply.flashFlush() ?? []
  }
}
