/** Turns the tables of structs and functions into native calls. No other module knows koffi's interface. */
import * as Effect from "effect/Effect"
import type { default as KoffiModule, TypeObject } from "koffi"
import { KoffiNotFound } from "../Errors.js"
import type { Functions, Signature, Signatures } from "./functions.js"
import { type Input, type Output, sType, type StructName, structs, type TaggedName } from "./structs.js"

type Koffi = typeof KoffiModule

/** A struct for a `pNext` chain. */
export type Link = { [S in TaggedName]: readonly [name: S, members: Input<S>] }[TaggedName]

/** Structs that a driver fills in, chained through `pNext` when they have one. They can be filled again and again. */
export interface Scratch<S extends StructName> {
  /** The first struct, for the call. */
  readonly pointer: ArrayBuffer
  read<N extends S>(name: N): Output<N>
}

/** The address of a function by its name, or `null`. */
export type Lookup = (name: string) => bigint | null

export interface Ffi {
  /** The koffi type of a C type. */
  type(c: string): TypeObject
  /** The address of `vkGetInstanceProcAddr` in a library. It throws if there is none. */
  open(library: string): bigint
  /** A lookup through the `vkGetInstanceProcAddr` at `address`. */
  lookup(address: bigint, instance: bigint | null): Lookup
  /** Finds each function when it is first used, so that nothing is asked for that was not enabled. */
  bind<T extends Signatures>(signatures: T, lookup: Lookup, afterCall?: () => void): Functions<T>
  /** The value for a `pNext`. */
  chain(links: ReadonlyArray<Link>): object | null
  scratch<S extends StructName>(...names: ReadonlyArray<S>): Scratch<S>
  /** Reads `count` values that lie side by side. */
  readArray<C extends StructName | "void*">(bytes: ArrayBuffer | bigint, c: C, count: number): Array<Output<C>>
  /** Native memory, without a copy. More than 4 GiB ends the process. */
  view(address: bigint, length: number): ArrayBuffer
}

const isStruct = (c: string): c is StructName => Object.hasOwn(structs, c)
const isTagged = (c: string): c is TaggedName => Object.hasOwn(sType, c)

const memoize = <K, V>(compute: (key: K) => V): ((key: K) => V) => {
  const known = new Map<K, V>()
  return (key) => {
    if (!known.has(key)) known.set(key, compute(key))
    return known.get(key)!
  }
}

const getProcAddr: Signature = ["void*", "void*", "char*"]

const make = (koffi: Koffi): Ffi => {
  // koffi's type names are global to the process, so these have none: the user's own binding may want `VkExtent3D`.
  const type: (c: string) => TypeObject = memoize((c) => {
    if (isStruct(c)) {
      return koffi.struct(Object.fromEntries(Object.entries(structs[c]).map(([name, member]) => [name, type(member)])))
    }
    if (c === "char*") return koffi.types.str
    if (c.endsWith("*")) return koffi.pointer(type(c.slice(0, -1)))
    const [, element, length] = /^(.+)\[(\d+)\]$/.exec(c) ?? []
    return element === undefined
      ? koffi.type(c)
      : koffi.array(type(element), Number(length), element === "char" ? "String" : "Array")
  })
  const prototype = memoize(([result, ...parameters]: Signature) =>
    koffi.proto("__stdcall", null, type(result), parameters.map(type))
  )
  // koffi unloads a library when its handle is collected.
  const library = memoize((name: string) => koffi.load(name))

  return {
    type,
    open: (name) => library(name).symbol("vkGetInstanceProcAddr"),
    lookup: (address, instance) => (name) => koffi.call(address, prototype(getProcAddr), instance, name),
    bind: <T extends Signatures>(signatures: T, lookup: Lookup, afterCall?: () => void) => {
      const functions: Record<string, (...parameters: Array<unknown>) => unknown> = {}
      for (const [name, signature] of Object.entries(signatures)) {
        let native: ((...parameters: Array<unknown>) => unknown) | undefined
        const find = (): NonNullable<typeof native> => {
          const address = lookup(name)
          if (address === null) throw new Error(`The Vulkan driver has no ${name} with what was enabled.`)
          return koffi.decode(address, prototype(signature))
        }
        functions[name] = (...parameters) => {
          const result = (native ??= find())(...parameters)
          afterCall?.()
          return result
        }
      }
      return functions as Functions<T>
    },
    chain: (links) =>
      links.reduceRight<object | null>(
        (pNext, [name, members]) => koffi.as({ ...members, sType: sType[name], pNext }, type(`${name}*`)),
        null
      ),
    scratch: (...names) => {
      const buffers = names.map((name) => new ArrayBuffer(type(name).size))
      names.forEach((name, index) => {
        const next = buffers[index + 1]
        const pNext = next === undefined ? null : koffi.address(next)
        if (isTagged(name)) koffi.encode(buffers[index], type(name), { sType: sType[name], pNext })
      })
      return { pointer: buffers[0]!, read: (name) => koffi.decode(buffers[names.indexOf(name)], type(name)) }
    },
    readArray: (bytes, c, count) =>
      Array.from({ length: count }, (_, index) => koffi.decode(bytes, index * type(c).size, type(c))),
    view: (address, length) => koffi.view(address, length)
  }
}

/** koffi never frees a type, so they are made once. */
const shared = memoize(make)

/** Imports koffi, which is optional. */
export const loadFfi: Effect.Effect<Ffi, KoffiNotFound> = Effect.tryPromise({
  try: async () => {
    const koffi = (await import("koffi")).default
    if (!koffi.version.startsWith("3.")) throw new Error(`version ${koffi.version} is installed`)
    return koffi
  },
  catch: (cause) => new KoffiNotFound({ reason: cause instanceof Error ? cause.message : String(cause) })
}).pipe(Effect.map(shared))
