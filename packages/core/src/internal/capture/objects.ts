/** The program's objects, and what happens to them. */
import type { Description } from "./descriptions.js"
import type { CapturedGpu } from "./Gpus.js"
import type { Handle } from "./values.js"

/** Something that the program may name at any time. */
export interface Named {
  name: string | undefined
}

/** A `VkDeviceMemory`. */
export interface Memory extends Named {
  readonly handle: Handle
  readonly device: Handle
  readonly gpu: CapturedGpu | undefined
  readonly size: number
  readonly typeIndex: number
  /** Whether it was allocated for one resource. */
  readonly dedicated: boolean
  /** The span of every range that has been mapped. */
  mappedFrom: number
  mappedTo: number
  hasHeldOptimalImage: boolean
  boundBytes: number
  /** The offset of the latest binding, while it lasts. */
  latestOffset: number | undefined
  bindings: Set<Binding> | undefined
}

/** The driver's answer for a resource, or for one plane of it. */
export interface Requirements {
  readonly size: number
  readonly alignment: number
  readonly dedicated: true | "preferred" | undefined
}

/** A buffer or an image. Its arrays are by plane, and only a disjoint image has more than one. */
export interface Resource extends Named, Omit<Description, "key"> {
  readonly handle: Handle
  readonly device: Handle
  /** Its description's key, until its requirements are known. */
  key: string | undefined
  requirements: ReadonlyArray<Requirements | undefined>
  bindings: ReadonlyArray<Binding | undefined>
}

/** A resource in its memory. */
export interface Binding extends Requirements {
  readonly resource: Resource
  readonly plane: number
  readonly memory: Memory
  readonly offset: number
}

/** A change, with the line of its call. */
export type Event = { readonly line: number } & (
  | { readonly type: "allocate" | "free"; readonly memory: Memory }
  | { readonly type: "bind" | "unbind"; readonly binding: Binding }
  | { readonly type: "frame" }
)
