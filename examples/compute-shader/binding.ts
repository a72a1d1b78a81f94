/** A small Vulkan binding, standing in for the one that your program already has. It knows nothing of Heapwright. */
import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import koffi, { type TypeObject } from "koffi"

export class VulkanError extends Data.TaggedError("VulkanError")<{ readonly message: string }> {}

const loaderName =
  process.platform === "win32" ? "vulkan-1.dll" : process.platform === "darwin" ? "libvulkan.1.dylib" : "libvulkan.so.1"
const loader = koffi.load(loaderName)

export const u32 = "uint32_t"
export const u64 = "uint64_t"
export const pointer = "void *"

/** A struct's members in order, each as its type and its value. */
export type Members = Record<string, readonly [type: string | TypeObject, value: unknown]>

const pick = <I extends 0 | 1>(members: Members, part: I): Record<string, Members[string][I]> =>
  Object.fromEntries(Object.entries(members).map(([name, member]) => [name, member[part]]))

/** A struct as a member of another. */
export const struct = (members: Members): readonly [TypeObject, object] => [
  koffi.struct(pick(members, 0)),
  pick(members, 1)
]

/** A pointer to structs of one type. */
export const pointerTo = (...elements: [Members, ...Array<Members>]): object =>
  koffi.as(
    elements.map((members) => pick(members, 1)),
    koffi.pointer(struct(elements[0])[0])
  )

/** The members of a struct that starts with `sType` and `pNext`. */
export const info = (sType: number, members: Members): Members => ({
  sType: [u32, sType],
  pNext: [pointer, null],
  ...members
})

/** Numbers pass as `uint32_t`, bigints as handles of 64 bits, and anything else as a pointer. */
const invoke = (name: string, result: string, parameters: ReadonlyArray<unknown>): number => {
  const types = parameters.map((value) => (typeof value === "number" ? u32 : typeof value === "bigint" ? u64 : pointer))
  return loader.func(name, result, types)(...parameters)
}

/** Calls a function that has no result. */
export const command = (name: string, ...parameters: ReadonlyArray<unknown>): void =>
  void invoke(name, "void", parameters)

/** Calls a function that has a `VkResult`. */
export const call = (name: string, ...parameters: ReadonlyArray<unknown>): Effect.Effect<void, VulkanError> =>
  Effect.suspend(() => {
    const result = invoke(name, "int32_t", parameters)
    return result < 0 ? new VulkanError({ message: `${name} failed with ${result}.` }) : Effect.void
  })

/** Calls a function whose last parameter receives a handle. */
export const obtain = (name: string, ...parameters: ReadonlyArray<unknown>): Effect.Effect<bigint, VulkanError> =>
  Effect.suspend(() => {
    const out = new BigUint64Array(1)
    return Effect.map(call(name, ...parameters, out), () => out[0]!)
  })

/** An object of a device, from `vkCreate<kind>` until its scope closes. */
export const create = (
  device: bigint,
  kind: string,
  members: Members
): Effect.Effect<bigint, VulkanError, Scope.Scope> =>
  Effect.acquireRelease(obtain(`vkCreate${kind}`, device, pointerTo(members), null), (handle) =>
    Effect.sync(() => command(`vkDestroy${kind}`, device, handle, null))
  )
