/** The program's own instance and device: plain Vulkan 1.1, with no feature and no extension. */
import * as Effect from "effect/Effect"
import { call, command, info, obtain, pointer, pointerTo, u32, VulkanError } from "./binding.js"

const sType = { application: 0, instance: 1, queue: 2, device: 3 }
const vulkan11 = 0x401000
const computeQueue = 0x2

const noLayersOrExtensions = {
  enabledLayerCount: [u32, 0],
  ppEnabledLayerNames: [pointer, null],
  enabledExtensionCount: [u32, 0],
  ppEnabledExtensionNames: [pointer, null]
} as const

const computeFamily = (physicalDevice: bigint): number => {
  // A VkQueueFamilyProperties is six words, and its flags come first.
  const count = Uint32Array.of(16)
  const families = new Uint32Array(16 * 6)
  command("vkGetPhysicalDeviceQueueFamilyProperties", physicalDevice, count, families)
  return Array.from({ length: count[0]! }, (_, index) => families[index * 6]!).findIndex(
    (flags) => flags & computeQueue
  )
}

export const ownDevice = Effect.gen(function* () {
  const application = info(sType.application, {
    pApplicationName: ["str", "compute-shader"],
    applicationVersion: [u32, 1],
    pEngineName: [pointer, null],
    engineVersion: [u32, 0],
    apiVersion: [u32, vulkan11]
  })
  const instanceInfo = info(sType.instance, {
    flags: [u32, 0],
    pApplicationInfo: [pointer, pointerTo(application)],
    ...noLayersOrExtensions
  })
  const instance = yield* Effect.acquireRelease(obtain("vkCreateInstance", pointerTo(instanceInfo), null), (handle) =>
    Effect.sync(() => command("vkDestroyInstance", handle, null))
  )

  const count = Uint32Array.of(16)
  const gpus = new BigUint64Array(16)
  yield* call("vkEnumeratePhysicalDevices", instance, count, gpus)
  const physicalDevice = gpus.subarray(0, count[0]).find((gpu) => computeFamily(gpu) >= 0)
  if (physicalDevice === undefined) return yield* new VulkanError({ message: "No GPU has a compute queue." })
  const queueFamilyIndex = computeFamily(physicalDevice)

  const queueInfo = info(sType.queue, {
    flags: [u32, 0],
    queueFamilyIndex: [u32, queueFamilyIndex],
    queueCount: [u32, 1],
    pQueuePriorities: [pointer, Float32Array.of(1)]
  })
  const deviceInfo = info(sType.device, {
    flags: [u32, 0],
    queueCreateInfoCount: [u32, 1],
    pQueueCreateInfos: [pointer, pointerTo(queueInfo)],
    ...noLayersOrExtensions,
    pEnabledFeatures: [pointer, null]
  })
  const device = yield* Effect.acquireRelease(
    obtain("vkCreateDevice", physicalDevice, pointerTo(deviceInfo), null),
    (handle) => Effect.sync(() => command("vkDestroyDevice", handle, null))
  )
  const queue = new BigUint64Array(1)
  command("vkGetDeviceQueue", device, queueFamilyIndex, 0, queue)

  return { instance, physicalDevice, device, queue: queue[0]!, queueFamilyIndex, apiVersion: "1.1" }
})
