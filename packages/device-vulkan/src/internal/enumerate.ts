import * as Vk from "./constants.js"
import type { Ffi } from "./ffi.js"
import type { Output, StructName } from "./structs.js"

/** Vulkan's two-call listing: first the count, then the items, and again if the list grew in between. */
export const enumerate = <C extends StructName | "void*">(
  ffi: Ffi,
  c: C,
  call: (count: Uint32Array, items: ArrayBuffer | null) => number | undefined
): { readonly result: number; readonly items: Array<Output<C>> } => {
  const count = new Uint32Array(1)
  for (;;) {
    const counted = call(count, null) ?? Vk.SUCCESS
    if (counted < 0 || count[0] === 0) return { result: counted, items: [] }
    const bytes = new ArrayBuffer(count[0]! * ffi.type(c).size)
    const result = call(count, bytes) ?? Vk.SUCCESS
    if (result !== Vk.INCOMPLETE) return { result, items: result < 0 ? [] : ffi.readArray(bytes, c, count[0]!) }
  }
}
