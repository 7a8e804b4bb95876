/**
 * Reports each read of an element or a key, so that a template spends only what it shows.
 * Reading an array's length is not reported.
 */
export function watchReads<Data extends object>(data: Data, onRead: (key: string) => void): Data {
  return new Proxy(data, {
    get(target, key) {
      if (Object.prototype.propertyIsEnumerable.call(target, key)) onRead(key as string)
      return Reflect.get(target, key)
    }
  })
}
