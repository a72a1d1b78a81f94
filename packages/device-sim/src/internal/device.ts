/** The `Device` service over one simulated state. Arguments are copied, since a caller may reuse its objects. */
import type { Device } from "@heapwright/allocator"
import { printsAs } from "@heapwright/allocator/internal/base/printing"
import { bind } from "./bind.js"
import { submit } from "./commands.js"
import * as External from "./external.js"
import { submitFill } from "./fill.js"
import { checkImageQuery } from "./imageRules.js"
import * as Mapping from "./mapping.js"
import * as Memory from "./memory.js"
import { showHandle } from "./objects.js"
import * as Resources from "./resources.js"
import type { State } from "./state.js"
import { broken } from "./violation.js"

const copies = <A extends object>(items: ReadonlyArray<A>): Array<A> => items.map((item) => ({ ...item }))

const copyOf = <A extends Device.BufferInfo | Device.ImageInfo>(info: A): A =>
  info.queueFamilies === undefined ? { ...info } : { ...info, queueFamilies: [...info.queueFamilies] }

const destroyFence = (state: State, handle: Device.Handle): (() => void) => {
  if (handle !== 0n && state.fences.find(handle, "vkDestroyFence-fence").status === false) {
    throw broken("vkDestroyFence-fence-01120", `the work of fence ${showHandle(handle)} has not finished`)
  }
  return () => state.fences.destroy(handle)
}

const externalCalls = (state: State): Partial<Device.Device> => {
  const { calls } = state
  return {
    externalSupport: (info) => {
      const support = calls.checked(() => Resources.externalSupport(state, info))
      return calls.queryFault("externalSupport") ?? support
    },
    exportMemory: (memory, type) => {
      const commit = calls.checked(() => External.exportMemory(state, memory, type))
      return calls.queryFault("exportMemory") ?? commit()
    },
    importMemory: ({ ...info }, { ...imported }) =>
      calls.run("allocateMemory", [info], () => External.importMemory(state, info, imported), { imported }),
    closeExternal: (handle) => calls.checked(() => External.closeExternal(handle))
  }
}

export const makeDevice = (state: State): Device.Device => {
  const { buffers, calls, capabilities, fences, images, queue } = state
  return {
    ...printsAs(() => ({ _id: "Device", device: state.profile.name })),
    profile: state.profile,
    apiVersion: "1.3.0",
    capabilities,
    queue: state.family,
    ...(state.portability && { portability: state.portability }),
    ...(state.options.externalMemory !== false && externalCalls(state)),
    diagnostics: {
      attach: (occupants) => state.hazards.attach((memory) => occupants(memory)),
      attachRanges: (occupants) => state.hazards.attach(occupants),
      reportLeaks: (leaks) => {
        for (const leak of leaks) state.leaks.push({ ...leak })
      },
      renew: (memory, offset, size) => calls.checked(() => Memory.renew(state, memory, offset, size))
    },

    allocateMemory: (info) => calls.run("allocateMemory", [{ ...info }], () => Memory.allocate(state, info)),
    freeMemory: (memory) => void calls.run("freeMemory", [memory], () => Memory.free(state, memory)),
    mapMemory: (range) => calls.run("mapMemory", [{ ...range }], () => Mapping.map(state, range)),
    unmapMemory: (memory) => void calls.run("unmapMemory", [memory], () => Mapping.unmap(state, memory)),
    flushRanges: (ranges) => calls.run("flushRanges", [copies(ranges)], () => Mapping.flush(state, ranges)),
    invalidateRanges: (ranges) =>
      calls.run("invalidateRanges", [copies(ranges)], () => Mapping.invalidate(state, ranges)),
    memoryCommitment: (memory) => calls.checked(() => Memory.commitment(state, memory)),
    heapBudgets: () => (capabilities.memoryBudget ? state.heaps.budgets() : undefined),

    createBuffer: (given) => {
      const info = copyOf(given)
      return calls.run("createBuffer", [info], () => Resources.createBuffer(state, info))
    },
    destroyBuffer: (buffer) =>
      void calls.run("destroyBuffer", [buffer], () => Resources.destroy(state, "buffer", buffer)),
    bufferRequirements: (buffer) =>
      calls.checked(() => buffers.find(buffer, "vkGetBufferMemoryRequirements-buffer").requirements),
    bindBuffer: (buffer, binding) =>
      calls.run("bindBuffer", [buffer, { ...binding }], () => bind(state, "buffer", buffer, binding)),
    bufferAddress: (buffer) => calls.checked(() => Resources.bufferAddress(state, buffer)),

    imageLimits: (info) => {
      calls.checked(() => checkImageQuery(info))
      return calls.queryFault("imageLimits") ?? Resources.imageLimits(state, info)
    },
    createImage: (given) => {
      const info = copyOf(given)
      return calls.run("createImage", [info], () => Resources.createImage(state, info))
    },
    destroyImage: (image) => void calls.run("destroyImage", [image], () => Resources.destroy(state, "image", image)),
    imageRequirements: (image) =>
      calls.checked(() => images.find(image, "vkGetImageMemoryRequirements-image").requirements),
    bindImage: (image, binding) =>
      calls.run("bindImage", [image, { ...binding }], () => bind(state, "image", image, binding)),
    subresourceLayout: (image, subresource) =>
      calls.checked(() => Resources.subresourceLayout(state, image, subresource)),

    submit: (commands) => calls.run("submit", [copies(commands)], () => submit(state, commands)),
    submitFill: ({ ...fill }) => calls.run("submit", [[]], () => submitFill(state, fill), { fill }),
    fenceStatus: (handle) => {
      const fence = calls.checked(() => fences.find(handle, "vkGetFenceStatus-fence"))
      return calls.queryFault("fenceStatus") ?? fence.status
    },
    watchFence: (handle, settled) => {
      const fence = calls.checked(() => fences.find(handle, "vkWaitForFences-pFences"))
      return queue.watch(fence, settled)
    },
    destroyFence: (fence) => void calls.run("destroyFence", [fence], () => destroyFence(state, fence)),
    whenIdle: (idle) => {
      queue.drain()
      idle()
    }
  }
}
