/** Submissions and their fences. */
import type { Device } from "@heapwright/allocator"
import { setTimeout } from "node:timers"
import { record, type Step } from "./commands.js"
import * as Vk from "./constants.js"
import { makeFenceWatcher } from "./fenceWatcher.js"
import type { LogicalDevice } from "./logicalDevice.js"
import { queueOf } from "./physicalDevice.js"
import { created, failureOf } from "./result.js"
import { tagged } from "./structs.js"

export interface QueueCalls extends Required<
  Pick<Device.Device, "queue" | "submit" | "submitFill" | "fenceStatus" | "watchFence" | "destroyFence" | "whenIdle">
> {
  /** Whether a submission has not been destroyed yet. */
  hasSubmissions(): boolean
  /** Destroys what the submissions still hold. They must have finished. */
  destroySubmissions(): void
}

const idleAttempts = 100
const idleRetryMillis = 10

export const queueCalls = ({
  gpu,
  handle: device,
  instance,
  queue,
  queueFamilyIndex,
  vk
}: LogicalDevice): QueueCalls => {
  /** The command buffer, if any, behind each of our fences. */
  const submissions = new Map<Device.Handle, bigint | undefined>()
  let pool: Device.Handle | undefined
  /** A lost device may go on to report fences as signalled, or as never ready. */
  let lost = false

  const noting = <A>(outcome: A): A => {
    lost ||= outcome === "DeviceLost"
    return outcome
  }

  const fenceStatus = (fence: Device.Handle): boolean | Device.Failure => {
    if (lost) return "DeviceLost"
    const result = vk.vkGetFenceStatus(device, fence)
    return result === Vk.NOT_READY ? false : (noting(failureOf(result)) ?? true)
  }
  const watcher = makeFenceWatcher(fenceStatus)

  const allocateCommandBuffer = (): bigint | Device.Failure => {
    const poolInfo = tagged("VkCommandPoolCreateInfo", {
      flags: Vk.COMMAND_POOL_CREATE_TRANSIENT_BIT,
      queueFamilyIndex
    })
    const commandPool = pool ?? created((out) => vk.vkCreateCommandPool(device, poolInfo, null, out))
    if (typeof commandPool === "string") return commandPool
    pool = commandPool
    const info = tagged("VkCommandBufferAllocateInfo", { commandPool, commandBufferCount: 1 })
    return created((out) => vk.vkAllocateCommandBuffers(device, info, out))
  }

  const recordAll = (commandBuffer: bigint, steps: ReadonlyArray<Step>): Device.Failure | undefined => {
    const errorsBefore = instance.messenger?.errors()
    const info = tagged("VkCommandBufferBeginInfo", { flags: Vk.COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT })
    const failure = failureOf(vk.vkBeginCommandBuffer(commandBuffer, info))
    if (failure !== undefined) return failure
    record(vk, commandBuffer, steps)
    // The validation layer drops a wrong command, and recording has no result to say so.
    const dropped = instance.messenger?.errors() !== errorsBefore
    return failureOf(vk.vkEndCommandBuffer(commandBuffer)) ?? (dropped ? "ValidationFailed" : undefined)
  }

  /** With no command buffer, the fence is signalled when all earlier work on the queue has finished. */
  const enqueue = (commandBuffer: bigint | undefined): Device.Handle | Device.Failure => {
    if (lost) return "DeviceLost"
    const fence = created((out) => vk.vkCreateFence(device, tagged("VkFenceCreateInfo", {}), null, out))
    if (typeof fence === "string") return noting(fence)
    const batches =
      commandBuffer === undefined
        ? []
        : [tagged("VkSubmitInfo", { commandBufferCount: 1, pCommandBuffers: [commandBuffer] })]
    const failure = noting(failureOf(vk.vkQueueSubmit(queue, batches.length, batches, fence)))
    if (failure === undefined) submissions.set(fence, commandBuffer)
    else vk.vkDestroyFence(device, fence, null)
    return failure ?? fence
  }

  const destroyFence = (fence: Device.Handle): void => {
    const commandBuffer = submissions.get(fence)
    watcher.release(fence)
    submissions.delete(fence)
    vk.vkDestroyFence(device, fence, null)
    if (commandBuffer !== undefined) vk.vkFreeCommandBuffers(device, pool!, 1, [commandBuffer])
  }

  const whenIdle = (idle: () => void, attemptsLeft: number): void => {
    const fence = enqueue(undefined)
    if (typeof fence === "bigint") {
      watcher.watch(fence, () => {
        if (submissions.has(fence)) destroyFence(fence)
        idle()
      })
    } else if (lost) {
      idle()
    } else if (attemptsLeft > 0) {
      setTimeout(whenIdle, idleRetryMillis, idle, attemptsLeft - 1)
    } else {
      // The driver cannot spare even a fence. Blocking is better than freeing memory that is still in use.
      vk.vkQueueWaitIdle(queue)
      idle()
    }
  }

  const submit = (steps: ReadonlyArray<Step>): Device.Handle | Device.Failure => {
    if (lost) return "DeviceLost"
    const commandBuffer = allocateCommandBuffer()
    if (typeof commandBuffer === "string") return noting(commandBuffer)
    let outcome: Device.Handle | Device.Failure | undefined
    try {
      return (outcome = noting(recordAll(commandBuffer, steps)) ?? enqueue(commandBuffer))
    } finally {
      if (typeof outcome !== "bigint") vk.vkFreeCommandBuffers(device, pool!, 1, [commandBuffer])
    }
  }

  return {
    queue: queueOf(gpu, queueFamilyIndex),
    submit,
    submitFill: (fill) => submit([{ ...fill, _tag: "Fill" }]),
    fenceStatus,
    watchFence: watcher.watch,
    destroyFence,
    whenIdle: (idle) => whenIdle(idle, idleAttempts),
    hasSubmissions: () => submissions.size > 0,
    destroySubmissions: () => {
      watcher.release()
      for (const fence of [...submissions.keys()]) destroyFence(fence)
      if (pool !== undefined) vk.vkDestroyCommandPool(device, pool, null)
    }
  }
}
