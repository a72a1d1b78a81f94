/** The types of `External`. */
import type { ExternalHandle } from "./driver.js"

/** A descriptor, and what an import must know of the memory behind it. */
export interface Importable extends ExternalHandle {
  /** The size of the whole memory object. */
  readonly memorySize: number
  readonly memoryTypeIndex: number
  /** The memory is dedicated to one buffer or image, so its import must be too. Default `false`. */
  readonly dedicated?: boolean | undefined
}

/** Exported memory. It is plain data, to send along with the descriptor. */
export interface Shared extends Importable {
  readonly dedicated: boolean
  /** Where the exported allocation lies in the memory object. */
  readonly offset: number
  readonly size: number
}

/** How memory is imported. */
export interface ImportOptions {
  readonly name?: string | undefined
  /** For dedicated memory: an unbound resource that is described as the exporter's was. Other memory ignores it. */
  readonly resource?: { readonly _tag: "Buffer" | "Image"; readonly allocation: undefined } | undefined
}
