/** The seam of a pool of buffers, over an allocator's resources and transfers. */
import { BufferUsage, DeviceLost, type DeviceProfile, Flags } from "@heapwright/core"
import { alignDown, commonAlignment } from "@heapwright/core/internal/arithmetic"
import * as Effect from "effect/Effect"
import type { Command, Handle } from "../../shapes/driver.js"
import type { MemoryFields } from "../../shapes/resources.js"
import type { PoolOptions, Slice } from "../../shapes/slices.js"
import { resolvePool } from "../allocation/PoolRecord.js"
import type { Gate } from "../allocation/Requests.js"
import { isOutOfRoom } from "../allocation/shortage.js"
import { missingFeature } from "../base/failures.js"
import { awaitFences } from "../effects/fences.js"
import { transferUsage } from "../resource/blueprints.js"
import type { ResourceRecord } from "../resource/ResourceRecord.js"
import type { Waiting } from "../slices/effects.js"
import type { Backend } from "../slices/records.js"
import { runJobs } from "../transfer/Batch.js"
import { type Job, type JobProblem, prepareJob } from "../transfer/jobs.js"
import { type Carrier, Session, type Use, withSession } from "../transfer/Session.js"
import { transferOne } from "../transfer/single.js"

type Limit = keyof DeviceProfile.Limits

/** For each usage that is bound through a descriptor: the limit on its offset, and that on its range. */
const descriptors: ReadonlyArray<readonly [usage: number, alignment: Limit, range?: Limit]> = [
  [BufferUsage.Uniform, "minUniformBufferOffsetAlignment", "maxUniformBufferRange"],
  [BufferUsage.Storage, "minStorageBufferOffsetAlignment", "maxStorageBufferRange"],
  [BufferUsage.UniformTexel | BufferUsage.StorageTexel, "minTexelBufferOffsetAlignment"]
]

/** The most that Vulkan lets a device ask, for a profile that does not say. */
const SAFE_ALIGNMENT = 256
/** What a shader assumes of an address, unless it is told otherwise. */
const ADDRESS_ALIGNMENT = 16

export const vulkanBackend = (
  carrier: Carrier,
  gate: Gate,
  { name, usage }: PoolOptions,
  memory: MemoryFields
): Backend<ResourceRecord, Error> => {
  const { resources } = carrier.staging
  const { device, lifetimes, timeline } = resources.register
  const { owner } = lifetimes
  const { limits } = device.profile
  const bound = descriptors.filter(([flags]) => (usage & flags) !== 0)
  const largestBuffer = alignDown(Math.min(limits.maxBufferSize ?? Infinity, limits.maxMemoryAllocationSize), 4)
  const bufferLimit =
    limits.maxMemoryAllocationSize < (limits.maxBufferSize ?? Infinity) ? "maxMemoryAllocationSize" : "maxBufferSize"
  // A slice must suit one of its pool's bindings at least. A buffer that is reached by address has no such limit.
  const byAddress = Flags.has(usage, BufferUsage.ShaderDeviceAddress)
  const ranges = bound
    .map(([, , limit]) => [(limit && limits[limit]) ?? Infinity, limit ?? ""] as const)
    .sort(([a], [b]) => (a > b ? -1 : 1))
  const [range] = ranges
  // Closing a pool of memory ends the buffers in it.
  const poolProblem = (): Error | undefined => {
    const pool = memory.pool === undefined ? undefined : resolvePool(owner, memory.pool)
    return pool instanceof Error ? pool : undefined
  }
  const submit = (
    uses: Map<ResourceRecord, Use>,
    send: () => ReturnType<typeof device.submit>,
    done: () => void
  ): Error | undefined => new Session(carrier, "BufferPool").submit(uses, send, () => void done())
  return {
    alignment: bound.reduce(
      (all, [, limit]) => commonAlignment(all, limits[limit] ?? SAFE_ALIGNMENT),
      byAddress ? ADDRESS_ALIGNMENT : 4
    ),
    sizeUnit: 1,
    largestBuffer,
    largestSlice: range !== undefined && range[0] < largestBuffer && !byAddress ? range : [largestBuffer, bufferLimit],
    bindingLimits: ranges.map(([bytes]) => bytes),
    startsZeroed: false,
    problem: () =>
      lifetimes.closedError() ??
      poolProblem() ??
      (timeline.deviceIsLost ? new DeviceLost({ call: "the pool" }) : undefined),
    collect: () => timeline.reclaim(),
    create: (size) =>
      resources.createBuffer(
        gate,
        { size, usage: usage | transferUsage, name: name ?? "heapwright buffer pool" },
        memory
      ),
    isShortage: isOutOfRoom,
    destroy: (buffer) => {
      buffer.end()
      gate.giveBack(buffer.allocation!)
    },
    clear: ({ buffer, offset, size }, done) =>
      device.submitFill === undefined
        ? missingFeature("Device.submitFill", "A zeroed slice")
        : submit(
            new Map([[buffer, { written: true, spans: [{ offset, size }] }]]),
            () => device.submitFill!({ buffer: buffer.handle, offset, size, value: 0 }),
            done
          ),
    copy: (copies, done) => {
      const uses = new Map(
        copies.flatMap(({ from, to }) => [from, to].map(({ buffer }) => [buffer, { written: true }] as const))
      )
      const commands = copies.map(({ from, to }): Command => ({
        _tag: "CopyBuffer",
        source: from.buffer.handle,
        sourceOffset: from.offset,
        target: to.buffer.handle,
        targetOffset: to.offset,
        size: from.size,
        relocation: true
      }))
      return submit(uses, () => device.submit(commands), done)
    }
  }
}

export const vulkanWaiting = (carrier: Carrier): Waiting<ResourceRecord> => {
  const { timeline } = carrier.staging.resources.register
  const prepareReads = (slices: ReadonlyArray<Slice<ResourceRecord>>): Array<Job> | JobProblem => {
    const jobs: Array<Job> = []
    for (const { buffer, offset, size } of slices) {
      const job = prepareJob(carrier.staging, "download", buffer, undefined, { offset, size })
      if (job instanceof Error) return job
      jobs.push(job)
    }
    return jobs
  }
  return {
    write: (slice, bytes, offset) =>
      Effect.asVoid(transferOne(carrier, "upload", slice.buffer, bytes, { offset: slice.offset + offset })),
    read: (slices) =>
      Effect.map(
        withSession(carrier, "download", (session) => runJobs(session, "download", () => prepareReads(slices))),
        (jobs) => jobs.map(({ bytes }) => bytes)
      ),
    settle: ({ buffer }, span) => {
      const fences = (): Array<Handle> => buffer.workOf("own", span)
      return fences().length === 0 ? undefined : awaitFences(timeline, fences)
    }
  }
}
