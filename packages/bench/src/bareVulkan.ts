/** The four Vulkan calls that a buffer needs, straight through koffi: the floor for any binding in JavaScript. */
import { Effect } from "effect"
import type { Device } from "heapwright/allocator"
import { DeviceVulkan } from "heapwright/device-vulkan"

export interface BareVulkan {
  readonly create: (size: number, usage: number) => Device.Handle
  /** Asks for the buffer's requirements, and gives its size rounded up to its alignment. */
  readonly requirements: (buffer: Device.Handle) => number
  readonly bind: (buffer: Device.Handle, memory: Device.Handle, offset: number) => void
  readonly destroy: (buffer: Device.Handle) => void
}

const STRUCTURE_TYPE_BUFFER_CREATE_INFO = 12

/** Places in `VkBufferCreateInfo` and `VkMemoryRequirements`, in 32-bit words of a little-endian 64-bit machine. */
const INFO = { words: 14, sType: 0, size: 6, usage: 8 }
const REQUIREMENTS = { words: 6, size: 0, alignment: 2 }

/** The structs are typed arrays that are filled in place, and sizes stay below 4 GiB. */
export const bareVulkan: Effect.Effect<BareVulkan, never, DeviceVulkan.DeviceVulkan> = Effect.gen(function* () {
  const { device, getInstanceProcAddr, instance } = (yield* DeviceVulkan.DeviceVulkan).handles
  const { default: koffi } = yield* Effect.promise(() => import("koffi"))
  const getProcAddr = koffi.proto("__stdcall", null, "void*", ["void*", "str"])
  const getDeviceProcAddr = koffi.call(getInstanceProcAddr, getProcAddr, instance, "vkGetDeviceProcAddr")
  const find = <A>(name: string, result: string, ...rest: Array<string>): ((...values: Array<unknown>) => A) =>
    koffi.decode(
      koffi.call(getDeviceProcAddr, getProcAddr, device, name),
      koffi.proto("__stdcall", null, result, ["void*", ...rest])
    )
  const createBuffer = find<number>("vkCreateBuffer", "int32_t", "void*", "void*", "void*")
  const getRequirements = find<void>("vkGetBufferMemoryRequirements", "void", "uint64_t", "void*")
  const bindMemory = find<number>("vkBindBufferMemory", "int32_t", "uint64_t", "uint64_t", "uint64_t")
  const destroyBuffer = find<void>("vkDestroyBuffer", "void", "uint64_t", "void*")

  const info = new Uint32Array(INFO.words)
  const handle = new BigUint64Array(1)
  const needs = new Uint32Array(REQUIREMENTS.words)
  info[INFO.sType] = STRUCTURE_TYPE_BUFFER_CREATE_INFO

  return {
    create: (size, usage) => {
      info[INFO.size] = size
      info[INFO.usage] = usage
      if (createBuffer(device, info, null, handle) !== 0) throw new Error("vkCreateBuffer failed.")
      return handle[0]!
    },
    requirements: (buffer) => {
      getRequirements(device, buffer, needs)
      const alignment = needs[REQUIREMENTS.alignment]!
      return Math.ceil(needs[REQUIREMENTS.size]! / alignment) * alignment
    },
    bind: (buffer, memory, offset) => {
      if (bindMemory(device, buffer, memory, offset) !== 0) throw new Error("vkBindBufferMemory failed.")
    },
    destroy: (buffer) => destroyBuffer(device, buffer, null)
  }
})
