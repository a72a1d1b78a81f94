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

/** The C library's calls on file descriptors. `fcntl` is variadic, so koffi wants its last argument's type. */
export interface Libc {
  readonly dup: (descriptor: number) => number
  readonly close: (descriptor: number) => number
  readonly fcntl: (descriptor: number, command: number, type: "int", value: number) => number
}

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
  /** Where a buffer's bytes are. They never move. */
  addressOf(bytes: ArrayBufferLike): bigint
  writePointer(bytes: ArrayBuffer, offset: number, address: bigint): void
  /** Native memory, without a copy. More than 4 GiB ends the process. It throws where the runtime forbids it. */
  view(address: bigint, length: number): ArrayBuffer
  /** `memmove`. */
  copy(target: bigint | Uint8Array, source: bigint | Uint8Array, length: number): void
  /** Not on Windows. */
  libc(): Libc
}

type Native = (...parameters: Array<unknown>) => unknown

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
  // Loaded now, since koffi has no stack for calls until this thread has loaded something.
  const runtime = koffi.load(process.platform === "win32" ? "msvcrt.dll" : null)
  let memmove: Ffi["copy"] | undefined
  let libc: Libc | undefined
  // V8 calls a native function directly only where it has seen no other, so devices of one driver share theirs.
  const latest = new Map<Signature, { readonly address: bigint; readonly native: Native }>()
  const nativeAt = (address: bigint, signature: Signature): Native => {
    if (latest.get(signature)?.address !== address) {
      latest.set(signature, { address, native: koffi.decode(address, prototype(signature)) })
    }
    return latest.get(signature)!.native
  }

  return {
    type,
    open: (name) => library(name).symbol("vkGetInstanceProcAddr"),
    lookup: (address, instance) => (name) => koffi.call(address, prototype(getProcAddr), instance, name),
    bind: <T extends Signatures>(signatures: T, lookup: Lookup, afterCall?: () => void) => {
      const find = (name: string): Native => {
        const address = lookup(name)
        if (address === null) throw new Error(`The Vulkan driver has no ${name} with what was enabled.`)
        const native = nativeAt(address, signatures[name]!)
        if (afterCall === undefined) return native
        return (...parameters) => {
          const result = native(...parameters)
          afterCall()
          return result
        }
      }
      // Each entry puts the real function in its own place, so that nothing stands between later calls and koffi.
      const functions: Record<string, Native> = Object.fromEntries(
        Object.keys(signatures).map((name) => [
          name,
          (...parameters: Array<unknown>) => (functions[name] = find(name))(...parameters)
        ])
      )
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
    addressOf: (bytes) => koffi.address(bytes),
    writePointer: (bytes, offset, address) => koffi.encode(bytes, offset, type("void*"), address),
    view: (address, length) => koffi.view(address, length),
    copy: (target, source, length) =>
      (memmove ??= runtime.func("memmove", "void", ["void*", "void*", "size_t"]))(target, source, length),
    libc: () =>
      (libc ??= {
        dup: runtime.func("int dup(int)"),
        close: runtime.func("int close(int)"),
        fcntl: runtime.func("int fcntl(int, int, ...)")
      })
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
