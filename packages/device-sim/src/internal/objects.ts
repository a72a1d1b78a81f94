/** The objects of one device, and the tables that find them by handle. */
import type { Device } from "@heapwright/allocator"
import { globalValue } from "effect/GlobalValue"
import type { Contents } from "./contents.js"
import type { Span, Spans } from "./Spans.js"
import type { Texels } from "./texels.js"
import { broken } from "./violation.js"

export interface Memory {
  readonly handle: Device.Handle
  readonly size: number
  readonly memoryTypeIndex: number
  readonly heapIndex: number
  readonly propertyFlags: number
  readonly dedicatedTo: Resource | undefined
  readonly deviceAddress: boolean
  readonly priority: number | undefined
  readonly exportable: Device.ExternalType | undefined
  readonly imported: Device.ExternalType | undefined
  mapping: { readonly offset: number; readonly size: number } | undefined
  /** Made on first use, as `bindings` is, so that reserving costs next to nothing. */
  contents: Contents | undefined
  /** The resources that are bound to it, other than aliases. */
  bindings: Spans<Resource> | undefined
  /** How many unfinished submissions use it. */
  uses: number
}

interface Bindable {
  readonly handle: Device.Handle
  readonly requirements: Device.Requirements
  readonly isProtected: boolean
  binding: { readonly memory: Memory; readonly offset: number } | undefined
  /** How many unfinished submissions use it. */
  uses: number
}

export interface Buffer extends Bindable {
  readonly kind: "buffer"
  readonly info: Device.BufferInfo
}

export interface Image extends Bindable {
  readonly kind: "image"
  readonly info: Device.ImageInfo
  readonly texels: Texels
  /** The layout once all submitted work has run. */
  layout: Device.ImageLayout
  /** The bytes that an alias has written since the image was last used. */
  overwritten: Span | undefined
}

export type Resource = Buffer | Image

/** Whether two resources were created with the same parameters. */
export const madeAlike = (first: Resource, second: Resource): boolean => {
  const fields = ({ info }: Resource): string =>
    String(
      Object.entries(info)
        .flatMap(([key, value]) => (value === undefined ? [] : `${key}=${value}`))
        .sort()
    )
  return fields(first) === fields(second)
}

export interface Fence {
  readonly handle: Device.Handle
  status: boolean | "DeviceLost"
}

const serialBits = 40n

/** A handle's high bits name its device, which tells a foreign handle from a stale one without remembering either. */
export class Handles {
  private readonly device = ++globalValue("heapwright/DeviceSim/devices", () => ({ count: 0n })).count
  private last = this.device << serialBits
  /** The upper half of the device's handles is for the fences of pretend work. */
  readonly firstPretend = this.last + (1n << (serialBits - 1n))

  next(): Device.Handle {
    return ++this.last
  }

  isForeign(handle: Device.Handle): boolean {
    return typeof handle === "bigint" && handle >> serialBits > 0n && handle >> serialBits !== this.device
  }
}

export const showHandle = (handle: Device.Handle): string =>
  typeof handle === "bigint" ? `0x${handle.toString(16)}` : String(handle)

export class Table<A> extends Map<Device.Handle, A> {
  constructor(
    private readonly noun: string,
    private readonly handles: Handles
  ) {
    super()
  }

  /** `parameter` is the stem of the VUIDs, such as `vkFreeMemory-memory`; `parent` is for those that have no twin. */
  find(handle: Device.Handle, parameter: string, parent?: string): A {
    const found = this.get(handle)
    if (found !== undefined) return found
    throw this.handles.isForeign(handle)
      ? broken(parent ?? `${parameter}-parent`, `${this.noun} ${showHandle(handle)} belongs to another device`)
      : broken(`${parameter}-parameter`, `${showHandle(handle)} is not a live ${this.noun}`)
  }
}
