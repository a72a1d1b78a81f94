/**
 * Range arithmetic, exact to 2^53 - 1 and for any positive alignment. It mostly divides where C would mask, because
 * JavaScript's bit operators stop at 32 bits. The quotient of two safe integers never rounds onto a whole number
 * that it is not, so `ceil` and `floor` see the right side of it.
 */

export interface Range {
  readonly offset: number
  readonly size: number
}

/**
 * Bit operators see the low 32 bits of any whole number exactly, which is enough for a small power of two. The branch
 * lets the processor run on with a value that is aligned already, without waiting for two conversions.
 */
export const alignUp = (value: number, alignment: number): number => {
  if (alignment > 2 ** 30 || (alignment & (alignment - 1)) !== 0) return Math.ceil(value / alignment) * alignment
  const excess = value & (alignment - 1)
  return excess === 0 ? value : value + (alignment - excess)
}

export const alignDown = (value: number, alignment: number): number => Math.floor(value / alignment) * alignment

/** The smallest alignment that satisfies both. */
export const commonAlignment = (a: number, b: number): number => {
  let divisor = a
  for (let rest = b; rest !== 0;) [divisor, rest] = [rest, divisor % rest]
  return (a / divisor) * b
}

/** Widens a range to whole atoms. The end is rounded, not the length, and stops at the end of the memory. */
export const toAtoms = (range: Range, atomSize: number, memorySize: number): Range => {
  const offset = alignDown(range.offset, atomSize)
  return { offset, size: Math.min(alignUp(range.offset + range.size, atomSize), memorySize) - offset }
}

/** A whole number from 0 to 2^53 - 1. */
export const isCount = (value: unknown): value is number =>
  typeof value === "number" && value >= 0 && value <= Number.MAX_SAFE_INTEGER && Math.floor(value) === value

/** A whole number from 1 to 2^53 - 1. */
export const isSize = (value: unknown): value is number =>
  typeof value === "number" && value >= 1 && value <= Number.MAX_SAFE_INTEGER && Math.floor(value) === value

export const isPowerOfTwo = (value: unknown): value is number => {
  if (typeof value !== "number") return false
  if ((value | 0) === value) return value > 0 && (value & (value - 1)) === 0
  return isSize(value) && 2 ** Math.round(Math.log2(value)) === value
}

/** A 32-bit mask. Negative numbers count, since that is what `1 << 31` and `~0` give. */
export const isMask = (value: unknown): value is number =>
  typeof value === "number" && (value >>> 0 === value || (value | 0) === value)
