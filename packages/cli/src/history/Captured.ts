/** Records a captured program's own blocks and resources. */
import type { CapturedGpu } from "@heapwright/core/internal/capture/Gpus"
import type { Binding, Event, Memory } from "@heapwright/core/internal/capture/objects"
import { idOf, nameOf } from "@heapwright/core/internal/capture/operations"
import { otherBit } from "@heapwright/core/internal/capture/values"
import type { HeapOutline } from "../page/data.js"
import { outlineOf } from "../page/outline.js"
import { type AllocationLife, type BlockLife, Recorder } from "./Recorder.js"

/** It takes the importer's events. */
export class Captured {
  readonly recorder = new Recorder()
  /** Those of each GPU in turn. One whose memory the capture does not state has one heap, of no size. */
  readonly heaps: Array<HeapOutline> = []
  frames = 0
  private readonly firstHeaps = new Map<CapturedGpu | undefined, number>()
  private readonly blocks = new Map<Memory, BlockLife>()
  private readonly allocations = new Map<Binding, AllocationLife>()

  apply(event: Event): undefined {
    if (event.type === "frame") this.frames++
    else if ("memory" in event) {
      if (event.type === "allocate") this.open(event.memory)
      else this.end(this.blocks, event.memory)
    } else if (event.type === "bind") this.bind(event.binding)
    else this.end(this.allocations, event.binding)
    this.recorder.step(event.line, this.frames)
  }

  /** The place of a memory object's heap, which gets its type if it lacks it. */
  private heapOf({ gpu, typeIndex }: Memory): number {
    let first = this.firstHeaps.get(gpu)
    if (first === undefined) {
      this.firstHeaps.set(gpu, (first = this.heaps.length))
      const unknown = { index: 0, size: 0, budget: undefined, flags: [], types: [] }
      this.heaps.push(...(gpu?.layout === undefined ? [unknown] : outlineOf(gpu.layout)))
    }
    for (let place = first; place === first || (this.heaps[place]?.index ?? 0) > 0; place++) {
      if (this.heaps[place]!.types.some(({ index }) => index === typeIndex)) return place
    }
    const heap = this.heaps[first]!
    const types = [...heap.types, { index: typeIndex, flags: [] }].sort((a, b) => a.index - b.index)
    this.heaps[first] = { ...heap, types }
    return first
  }

  private open(memory: Memory): void {
    const { dedicated, handle, mappedTo, name, size, typeIndex: type } = memory
    const id = name === undefined ? String(handle) : `${handle} (${name})`
    const block = this.recorder.openBlock({ heap: this.heapOf(memory), type, size, id, pool: undefined })
    this.blocks.set(memory, Object.assign(block, { dedicated, mapped: mappedTo > 0 }))
  }

  private bind(binding: Binding): void {
    const { memory, offset, resource, size } = binding
    const block = this.blocks.get(memory)!
    block.mapped ||= memory.mappedTo > 0
    const { kind } = resource
    const label = nameOf(binding) ?? `#${idOf(binding)}`
    const usage = (resource.usage & ~otherBit) >>> 0
    this.allocations.set(binding, this.recorder.place({ block, offset, size, kind, usage, label, subject: resource }))
  }

  private end<K>(lives: Map<K, BlockLife | AllocationLife>, key: K): void {
    this.recorder.end(lives.get(key)!)
    lives.delete(key)
  }
}
