/** Cuts staged jobs into pieces, one lane's worth at a time, and writes the commands that copy them. */
import { alignUp, commonAlignment } from "@heapwright/core/internal/arithmetic"
import type { Command, ImageLayout } from "../../shapes/driver.js"
import { restingLayout, transition } from "../resource/layouts.js"
import type { ResourceRecord } from "../resource/ResourceRecord.js"
import { type Direction, type Job, spanOf } from "./jobs.js"
import type { Lane } from "./Staging.js"
import {
  columnsOf,
  cornerAfter,
  type Granule,
  leastPieceBytes,
  nextPiece,
  type Piece,
  regionOf,
  rowsOf,
  runsOf
} from "./texels.js"

/** One submission's work. */
export interface Load {
  readonly jobs: Array<Job>
  readonly commands: Array<Command>
  /** The host's bytes for each piece, and where in the lane they go. */
  readonly pieces: Array<{ readonly bytes: Uint8Array; readonly laneOffset: number }>
  /** Each resource used, with the layout that an image is left in. */
  readonly resources: Map<ResourceRecord, ImageLayout | undefined>
  usedBytes: number
}

/** The most that aligning one piece can add: a copy starts on a multiple of 4 and of a block of up to 32 bytes. */
const WORST_PADDING = 32

const transitions = ({ blueprint, handle }: ResourceRecord, from: ImageLayout, to: ImageLayout): Array<Command> =>
  blueprint._tag === "Image" ? [transition(handle, blueprint.info, from, to)] : []

export class Packer {
  /** The current job, its bytes (of an image: of its whole boxes) packed so far, and for an image the current box and the corner reached in it. */
  private job = 0
  private bytesDone = 0
  private box = 0
  private corner: Piece["at"] = [0, 0, 0]
  /** At least the lane space that the rest needs. */
  bytesLeft: number

  constructor(
    private readonly jobs: ReadonlyArray<Job>,
    private readonly direction: Direction,
    private readonly granule: Granule
  ) {
    this.bytesLeft = jobs.reduce(
      (sum, { extent }) =>
        sum + extent.byteLength + (extent._tag === "Image" ? extent.texels.boxes.length * WORST_PADDING : 0),
      0
    )
  }

  get isDone(): boolean {
    return this.job === this.jobs.length
  }

  /** The jobs that have not been packed in full. */
  get rest(): ReadonlyArray<Job> {
    return this.jobs.slice(this.job)
  }

  /** The current job alone. */
  get next(): ReadonlyArray<Job> {
    return [this.jobs[this.job]!]
  }

  /** The least lane that the current job can go on in. */
  get leastBytes(): number {
    const { extent } = this.jobs[this.job]!
    return extent._tag === "Image" ? leastPieceBytes(extent.texels, this.granule) : 1
  }

  pack(lane: Lane): Load {
    const load: Load = { jobs: [], commands: [], pieces: [], resources: new Map(), usedBytes: 0 }
    const working = this.direction === "upload" ? "transfer-dst" : "transfer-src"
    /** Since the last barrier: how far into each allocation the copies have come. Resources may alias. */
    const reached = new Map<object, number>()
    while (!this.isDone && load.usedBytes < lane.size) {
      const job = this.jobs[this.job]!
      const { allocation, extent, resource } = job
      load.jobs.push(job)
      const { offset: start, size } = spanOf(job)
      if (!load.resources.has(resource)) load.commands.push(...transitions(resource, resource.layout, working))
      if ((reached.get(allocation) ?? 0) > start) {
        load.commands.push({ _tag: "Barrier" })
        reached.clear()
      }
      reached.set(allocation, start + size)
      load.resources.set(
        resource,
        extent._tag === "Image"
          ? (extent.layout ?? load.resources.get(resource) ?? restingLayout(extent.info, resource.layout))
          : undefined
      )
      while (this.bytesDone < extent.byteLength && this.packPiece(job, lane, load));
      if (this.bytesDone < extent.byteLength) break
      this.job++
      this.bytesDone = this.box = 0
    }
    for (const [image, layout] of load.resources)
      if (layout !== undefined) load.commands.push(...transitions(image, working, layout))
    return load
  }

  /** Returns whether there was room for any of it. */
  private packPiece({ bytes, extent, resource }: Job, lane: Lane, load: Load): boolean {
    const upload = this.direction === "upload"
    const unit = extent._tag === "Image" ? extent.texels.blockBytes : 1
    const laneOffset = alignUp(load.usedBytes, extent._tag === "Image" ? commonAlignment(unit, 4) : 1)
    const room = Math.floor((lane.size - laneOffset) / unit)
    if (room <= 0) return false
    let size: number
    if (extent._tag === "Buffer") {
      size = Math.min(room, extent.byteLength - this.bytesDone)
      const ends = [
        [lane.buffer.handle, laneOffset] as const,
        [resource.handle, extent.offset + this.bytesDone] as const
      ]
      const [[source, sourceOffset], [target, targetOffset]] = upload ? [ends[0]!, ends[1]!] : [ends[1]!, ends[0]!]
      load.commands.push({ _tag: "CopyBuffer", source, sourceOffset, target, targetOffset, size })
      load.pieces.push({ bytes: bytes.subarray(this.bytesDone, (this.bytesDone += size)), laneOffset })
    } else {
      const { texels } = extent
      const box = texels.boxes[this.box]!
      const piece = nextPiece(texels, box, this.corner, room, this.granule)
      if (piece.size[0] === 0) return false
      size = 0
      for (const [offset, length] of runsOf(texels, box, piece)) {
        const start = this.bytesDone + offset
        load.pieces.push({ bytes: bytes.subarray(start, start + length), laneOffset: laneOffset + size })
        size += length
      }
      const region = { ...regionOf(texels, box, piece), bufferOffset: laneOffset }
      const copy = { buffer: lane.buffer.handle, image: resource.handle, region }
      load.commands.push(upload ? { _tag: "CopyBufferToImage", ...copy } : { _tag: "CopyImageToBuffer", ...copy })
      const corner = cornerAfter(texels, box, piece)
      this.corner = corner ?? [0, 0, 0]
      if (corner === undefined) {
        this.bytesDone += columnsOf(texels, box) * rowsOf(texels, box) * box.depth * unit
        this.box++
      }
    }
    load.usedBytes = laneOffset + size
    this.bytesLeft -= size
    return true
  }
}
