/** File descriptors that a driver makes or takes. Node cannot duplicate one, and warns when a worker closes one. */
import { type BigIntStats, fstatSync, readlinkSync } from "node:fs"
import type { Ffi } from "./ffi.js"

/** These have the same values on every Unix. */
const F_SETFD = 2
const FD_CLOEXEC = 1

export interface OpenFile {
  readonly stats: BigIntStats
  /** What Linux calls it, such as `/memfd:name (deleted)`. Other systems do not say. */
  readonly name: string | undefined
}

const orUndefined = <A>(attempt: () => A): A | undefined => {
  try {
    return attempt()
  } catch {
    return undefined
  }
}

/** `undefined` for anything but an open descriptor. */
export const fileOf = (descriptor: number): OpenFile | undefined =>
  orUndefined(() => ({
    stats: fstatSync(descriptor, { bigint: true }),
    name: orUndefined(() => readlinkSync(`/proc/self/fd/${descriptor}`))
  }))

/** Keeps a descriptor from the programs that this one starts, each of which would hold its memory. */
export const closeOnExec = (ffi: Ffi, descriptor: number): void =>
  void ffi.libc().fcntl(descriptor, F_SETFD, "int", FD_CLOEXEC)

/** `undefined` when the process may open no more. */
export const duplicate = (ffi: Ffi, descriptor: number): number | undefined => {
  const copy = ffi.libc().dup(descriptor)
  if (copy < 0) return undefined
  closeOnExec(ffi, copy)
  return copy
}

/** Closes a descriptor unless someone else has, after which its number may stand for another file. */
export const closeIfStill = (ffi: Ffi, descriptor: number, { stats }: OpenFile): void => {
  const now = fileOf(descriptor)?.stats
  if (now?.dev === stats.dev && now.ino === stats.ino) ffi.libc().close(descriptor)
}
