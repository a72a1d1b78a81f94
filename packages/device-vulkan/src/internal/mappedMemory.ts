/** Mapped bytes of any length: through typed arrays that each cover a window of them, or else by copying. */
import type { Device } from "@heapwright/allocator"
import type { Ffi } from "./ffi.js"

/** Native memory as a buffer, without a copy. */
export type View = (address: bigint, length: number) => ArrayBuffer

/** Node 20 has no typed array longer than this. */
const longestArray = 2 ** 32
const windowBytes = 2 ** 30
/** Up to here a loop is faster than making the subarray that `set` needs. */
const shortRead = 64
const keptViews = 64

/**
 * V8 counts each new view as that many bytes allocated, so a program that maps a large block in every frame would
 * collect garbage in every frame. A view is only an address and a length, and drivers reuse addresses.
 */
export const reusingViews = (view: View): View => {
  const recent = new Map<bigint, ArrayBuffer>()
  return (address, length) => {
    const known = recent.get(address)
    const buffer = known?.byteLength === length ? known : view(address, length)
    recent.delete(address)
    recent.set(address, buffer)
    if (recent.size > keptViews) recent.delete(recent.keys().next().value!)
    return buffer
  }
}

/** A range of native memory, which checks each access until it is closed. */
export abstract class Mapping implements Device.MappedMemory {
  protected readonly address: bigint
  /** -1 once unmapped, so that the range check alone keeps every access away. */
  protected length: number

  constructor(address: bigint, length: number) {
    this.address = address
    this.length = length
  }

  abstract write(offset: number, source: Uint8Array): void
  abstract read(offset: number, target: Uint8Array): void
  abstract unsafeBytes(offset: number, length: number): Uint8Array

  close(): void {
    this.length = -1
  }

  protected checkRange(offset: number, length: number): void {
    const whole = Number.isInteger(offset) && Number.isInteger(length)
    if (whole && offset >= 0 && length >= 0 && offset + length <= this.length) return
    throw new RangeError(
      this.length < 0
        ? "The memory is no longer mapped."
        : `${length} bytes at offset ${offset} are outside a mapping of ${this.length} bytes.`
    )
  }
}

export class MappedMemory extends Mapping {
  private windows: Array<Uint8Array | undefined> = []
  private readonly view: View

  constructor(view: View, address: bigint, length: number) {
    super(address, length)
    this.view = view
  }

  override close(): void {
    super.close()
    this.windows = []
  }

  write(offset: number, source: Uint8Array): void {
    this.checkRange(offset, source.length)
    for (let done = 0; done < source.length;) {
      const start = (offset + done) % windowBytes
      const count = Math.min(source.length - done, windowBytes - start)
      this.windowAt(offset + done).set(count === source.length ? source : source.subarray(done, done + count), start)
      done += count
    }
  }

  read(offset: number, target: Uint8Array): void {
    this.checkRange(offset, target.length)
    for (let done = 0; done < target.length;) {
      const start = (offset + done) % windowBytes
      const count = Math.min(target.length - done, windowBytes - start)
      const window = this.windowAt(offset + done)
      if (count > shortRead) target.set(window.subarray(start, start + count), done)
      else for (let index = 0; index < count; index++) target[done + index] = window[start + index]!
      done += count
    }
  }

  unsafeBytes(offset: number, length: number): Uint8Array {
    this.checkRange(offset, length)
    if (length === 0) return new Uint8Array(0)
    if (length > longestArray) throw new RangeError(`A typed array cannot hold ${length} bytes. Take 4 GiB at a time.`)
    const start = offset % windowBytes
    return start + length <= windowBytes
      ? this.windowAt(offset).subarray(start, start + length)
      : new Uint8Array(this.view(this.address + BigInt(offset), length))
  }

  private windowAt(offset: number): Uint8Array {
    const index = Math.floor(offset / windowBytes)
    const start = index * windowBytes
    return (this.windows[index] ??= new Uint8Array(
      this.view(this.address + BigInt(start), Math.min(windowBytes, this.length - start))
    ))
  }
}

export class CopiedMemory extends Mapping {
  readonly copiesOnly = true
  private readonly copy: Ffi["copy"]

  constructor(copy: Ffi["copy"], address: bigint, length: number) {
    super(address, length)
    this.copy = copy
  }

  write(offset: number, source: Uint8Array): void {
    this.checkRange(offset, source.length)
    if (source.length > 0) this.copy(this.address + BigInt(offset), source, source.length)
  }

  read(offset: number, target: Uint8Array): void {
    this.checkRange(offset, target.length)
    if (target.length > 0) this.copy(target, this.address + BigInt(offset), target.length)
  }

  unsafeBytes(): never {
    throw new Error("This runtime forbids arrays over mapped memory, as Electron does. Use write and read.")
  }
}

/** Gives the function that wraps what `vkMapMemory` returned. Only trying shows whether the runtime allows views. */
export const mapper = (ffi: Ffi): ((address: bigint, length: number) => Mapping) => {
  const view = reusingViews(ffi.view)
  return (address, length) => {
    try {
      view(address, Math.min(length, windowBytes))
    } catch {
      return new CopiedMemory(ffi.copy, address, length)
    }
    return new MappedMemory(view, address, length)
  }
}
