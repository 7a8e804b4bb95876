// What we replace of @fastify/view.
import type { FastifyReply } from 'fastify'

type Data = Record<string, unknown> | null | undefined
type Render = (page: unknown, data?: Data, options?: unknown) => unknown

/** What @fastify/view adds to a reply. */
export interface ViewReply {
  view?: Render
  viewAsync?: Render
  locals?: Data
}

/**
 * Gives each render of this reply the variable `name`, unless the app supplies its own.
 *
 * It replaces `view` and `viewAsync` on the reply, since neither can be decorated twice. A getter
 * on `reply.locals` would spend the messages when the app spreads that object, and would be lost
 * when the app assigns a new one.
 */
export function addTemplateVariable(
  reply: FastifyReply,
  name: string,
  read: (reply: FastifyReply) => unknown
): void {
  const viewReply = reply as ViewReply

  function withVariable(render: Render): Render {
    return (page, data, options) => {
      // A spread with a computed key would take a slow path in V8 on every render.
      const variables: Record<string, unknown> = Object.assign({}, data)
      const isGivenByApp = variables[name] !== undefined || viewReply.locals?.[name] !== undefined
      if (!isGivenByApp) variables[name] = read(reply)
      return render.call(reply, page, variables, options)
    }
  }

  if (viewReply.view !== undefined) viewReply.view = withVariable(viewReply.view)
  if (viewReply.viewAsync !== undefined) viewReply.viewAsync = withVariable(viewReply.viewAsync)
}
