import type { FastifyReply } from 'fastify'
import type { DeferredMessage } from 'fastify-deferred'
import * as v from 'valibot'
import { z } from 'zod'
import { expectType } from './expect.js'

declare module 'fastify-deferred' {
  interface DeferredData {
    messages: string[]
  }
}

declare const reply: FastifyReply

expectType<string[] | undefined>()(reply.deferred('messages', ['mine']).deferred('messages'))
expectType<string[] | undefined>()(reply.allDeferred().messages)
expectType<DeferredMessage[]>()(reply.deferredMessages())

// The real validators' types fit.
const zod = z.object({ title: z.string() }).safeParse({})
if (!zod.success) reply.deferForm(zod.error).deferForm(zod.error.issues)
const valibot = v.safeParse(v.object({ title: v.string() }), {})
if (!valibot.success) reply.deferForm(valibot).deferForm(valibot.issues)
const standard = await z.string()['~standard'].validate(1)
if (standard.issues) reply.deferForm(standard)
