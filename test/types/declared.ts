import type { FastifyReply } from 'fastify'
import type { DeferredForm, DeferredMessage } from 'fastify-deferred'
import 'fastify-deferred/status-message'
import { expectType } from './expect.js'

declare module 'fastify-deferred' {
  interface DeferredData {
    notice: string
    count?: number
  }
}

declare module 'fastify-deferred/status-message' {
  interface StatusMessageTypes {
    info: true
  }
}

declare const reply: FastifyReply

reply.deferred('notice', 'Saved').deferred('count', 1).deferred('notice', undefined)
expectType<string | undefined>()(reply.deferred('notice'))
expectType<number | undefined>()(reply.allDeferred().count)
expectType<DeferredForm | undefined>()(reply.deferred('form'))
expectType<DeferredMessage[] | undefined>()(reply.allDeferred().messages)
// @ts-expect-error the wrong type
reply.deferred('notice', 1)
// @ts-expect-error a misspelt key
reply.deferred('notcie', 'Saved')

expectType<string>()(reply.setInfoMsg('Hello'))
expectType<string>()(reply.loadStatusMsgs().info_msg)
