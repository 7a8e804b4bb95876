// Gives objects members that are worked out when they are first read. The members are own and
// enumerable, since Handlebars and a spread see no others, and the app may assign to them.

const STATE = Symbol('lazy members')

interface State<Source> {
  source: Source
  known: Map<string, unknown>
}

/** For each member, a function that gives its value. */
type Readers<Source, Members> = { [Name in keyof Members]: (source: Source) => Members[Name] }

/**
 * Builds the function that adds the members to an object. All the objects share their getters,
 * since V8 makes objects several times faster if they have one shape.
 */
export function lazyMembers<Source, Members>(
  readers: Readers<Source, Members>
): <Base extends object>(object: Base, source: Source) => Base & Members {
  type Holder = { [STATE]: State<Source> }

  const descriptors: PropertyDescriptorMap = {}
  for (const [name, read] of Object.entries<(source: Source) => unknown>(readers)) {
    descriptors[name] = {
      enumerable: true,
      configurable: true,
      get(this: Holder) {
        const { source, known } = this[STATE]
        if (!known.has(name)) known.set(name, read(source))
        return known.get(name)
      },
      set(this: Holder, value: unknown) {
        this[STATE].known.set(name, value)
      }
    }
  }

  return <Base extends object>(object: Base, source: Source) => {
    const state: State<Source> = { source, known: new Map() }
    Object.defineProperty(object, STATE, { value: state })
    return Object.defineProperties(object, descriptors) as Base & Members
  }
}
