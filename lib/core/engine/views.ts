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
 * Gives each render of this reply a variable, unless the app supplies its own. A getter on `reply.locals`
 * would fire on the app's spread and be lost on its assignment, and `view` cannot be decorated twice.
 */
export function provide(
  reply: FastifyReply,
  name: string,
  read: (reply: FastifyReply) => unknown
): void {
  const host = reply as ViewReply
  const wrap =
    (render: Render): Render =>
    (page, data, options) => {
      // Assigned, since a spread with a computed key takes a slow path on every render.
      const context: Record<string, unknown> = Object.assign({}, data)
      if (context[name] === undefined && host.locals?.[name] === undefined) {
        context[name] = read(reply)
      }
      return render.call(reply, page, context, options)
    }
  if (host.view !== undefined) host.view = wrap(host.view)
  if (host.viewAsync !== undefined) host.viewAsync = wrap(host.viewAsync)
}

/** Reports each read of an element or a key, so that a template spends only what it shows. An array's length is neither. */
export function watchReads<Data extends object>(data: Data, onRead: (key: string) => void): Data {
  return new Proxy(data, {
    get(target, key) {
      if (Object.prototype.propertyIsEnumerable.call(target, key)) onRead(key as string)
      return Reflect.get(target, key)
    }
  })
}
