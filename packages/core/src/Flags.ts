/**
 * Set operations on Vulkan's 32-bit masks. Results are unsigned, and bits without a name are kept.
 *
 * @example
 * Flags.has(type.propertyFlags, Flags.union(MemoryProperty.HostVisible, MemoryProperty.HostCoherent))
 */

/** Whether `flags` has every bit of `wanted`. */
export const has = (flags: number, wanted: number): boolean => (wanted & ~flags) === 0

/** The bits that are in any of the masks. */
export const union = (...masks: ReadonlyArray<number>): number => masks.reduce((all, mask) => all | mask, 0) >>> 0

/** The bits that are in both masks. */
export const intersection = (self: number, that: number): number => (self & that) >>> 0

/** The bits of `self` that are not in `that`. */
export const difference = (self: number, that: number): number => (self & ~that) >>> 0

/** How many bits are set. */
export const count = (flags: number): number => {
  let total = 0
  for (let rest = flags | 0; rest !== 0; rest &= rest - 1) total++
  return total
}
