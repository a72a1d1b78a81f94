/** How long empty blocks stay. Like `growth.ts`, it is pure. */

export interface Keeping {
  /** An empty block goes back after this many frames. */
  readonly frames: number
  /** Or after this many, if any list has to grow: an idle block must not add to the peak. */
  readonly graceFrames: number
  /** Where no frames are counted, nothing ages, so only this many bytes of empty blocks stay. */
  readonly bytes: number
  /** These are defaults, and rise when they prove too low. */
  readonly learns: boolean
}

/** Four seconds at sixty frames a second: longer than a hitch or a menu, and short enough for others to get the memory. */
const FRAMES = 240
/** One second: what is used less often than that is no part of a frame's steady work. */
const GRACE_FRAMES = 60
/** As much as VMA keeps: one of its blocks. */
const BYTES = 256 * 2 ** 20
/** Work that comes back less than once a minute pays for its memory again. */
const LONGEST_PERIOD = 3600

export const keepingOf = (frames: number | undefined): Keeping =>
  frames === undefined
    ? { frames: FRAMES, graceFrames: GRACE_FRAMES, bytes: BYTES, learns: true }
    : { frames, graceFrames: frames, bytes: frames === 0 ? 0 : Infinity, learns: false }

/** Blocks that went back for their age were wanted again, `idleFrames` after they emptied. The work is periodic. */
export const afterEarlyExpiry = (keeping: Keeping, idleFrames: number): Keeping =>
  keeping.learns && idleFrames <= LONGEST_PERIOD
    ? {
        ...keeping,
        frames: Math.max(keeping.frames, 2 * idleFrames),
        graceFrames: Math.max(keeping.graceFrames, 2 * idleFrames)
      }
    : keeping

/** Bytes that went back as excess were wanted again. Twice as many leaves room for the cut of `excess`. */
export const afterEarlyCut = (keeping: Keeping, bytes: number): Keeping =>
  keeping.learns ? { ...keeping, bytes: keeping.bytes + 2 * bytes } : keeping

/** How many of the empty bytes must go. It cuts to well under the limit, so that many blocks empty between two cuts. */
export const excess = (keeping: Keeping, emptyBytes: number): number =>
  emptyBytes > keeping.bytes ? emptyBytes - 0.75 * keeping.bytes : 0

/** How many bytes of idle buffers may stay as a pool makes another whole one. */
export const cachedWholeBytes = (liveBytes: number): number => liveBytes / 4
