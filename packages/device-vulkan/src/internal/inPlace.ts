/**
 * Structs for the calls that a program makes thousands of times in a frame. Building one from an object costs koffi
 * several times the call itself, so these are made once and their members are written and read as 32-bit words.
 */
import { endianness } from "node:os"
import type { Ffi } from "./ffi.js"
import { type Member, sType, type TaggedName } from "./structs.js"

export interface InPlace<S extends TaggedName> {
  /** koffi takes an address faster than an array. It is valid for as long as `words` is reachable. */
  readonly address: bigint
  readonly words: Uint32Array
  /** The index in `words` of a member, or of a member of that member. */
  indexOf(member: Member<S>, inner?: string): number
  /** A member that is a handle, as an array of one. */
  handle(member: Member<S>): BigUint64Array
  /** Sets a pointer, slowly. */
  point(member: Member<S>, address: bigint): void
}

export const inPlace = <S extends TaggedName>(ffi: Ffi, name: S): InPlace<S> => {
  const { members, size } = ffi.type(name)
  const bytes = new ArrayBuffer(size)
  const words = new Uint32Array(bytes)
  words[0] = sType[name]
  return {
    address: ffi.addressOf(bytes),
    words,
    indexOf: (member, inner) => {
      const { offset, type } = members![member]!
      return (offset + (inner === undefined ? 0 : type.members![inner]!.offset)) / words.BYTES_PER_ELEMENT
    },
    handle: (member) => new BigUint64Array(bytes, members![member]!.offset, 1),
    point: (member, address) => ffi.writePointer(bytes, members![member]!.offset, address)
  }
}

const low = endianness() === "LE" ? 0 : 1
const high = 1 - low

/** A `VkDeviceSize` goes in two halves, which spares a `bigint`. */
export const writeSize = (words: Uint32Array, index: number, size: number): void => {
  words[index + low] = size
  words[index + high] = size / 2 ** 32
}

/** Below 4 GiB it does no arithmetic, so that V8 keeps the result a small integer. */
export const readSize = (words: Uint32Array, index: number): number =>
  words[index + high] === 0 ? words[index + low]! : words[index + high]! * 2 ** 32 + words[index + low]!
