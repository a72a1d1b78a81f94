/** The simulator's own arithmetic. It shares none with the allocator, so that one mistake cannot hide in both. */

/** Whether a value fits an unsigned Vulkan size or index exactly. */
export const isCount = (value: number): boolean => Number.isSafeInteger(value) && value >= 0

/** Whether `size` units from `offset` lie inside `total`. It subtracts, since a sum can pass 2^53. */
export const fits = (offset: number, size: number, total: number): boolean =>
  isCount(offset) && isCount(size) && size <= total - offset

export const floorTo = (value: number, step: number): number => value - (value % step)

export const ceilTo = (value: number, step: number): number =>
  value % step === 0 ? value : floorTo(value, step) + step

export const hasAny = (flags: number, wanted: number): boolean => (flags & wanted) !== 0
