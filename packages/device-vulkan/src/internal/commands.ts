/** Records the steps of a submission. */
import type { Device } from "@heapwright/allocator"
import { Flags } from "@heapwright/core"
import * as Vk from "./constants.js"
import type { DeviceFunctions } from "./functions.js"
import { aspects, aspectsOf, layouts } from "./enums.js"
import { type Input, tagged } from "./structs.js"

export type Step = Device.Command | ({ readonly _tag: "Fill" } & Device.BufferFill)

const allStages = Vk.PIPELINE_STAGE_ALL_COMMANDS_BIT
const allAccess = {
  srcAccessMask: Vk.ACCESS_MEMORY_WRITE_BIT,
  dstAccessMask: Vk.ACCESS_MEMORY_READ_BIT | Vk.ACCESS_MEMORY_WRITE_BIT
}
const fullBarrier = tagged("VkMemoryBarrier", allAccess)
const hostBarrier = tagged("VkMemoryBarrier", {
  ...allAccess,
  dstAccessMask: allAccess.dstAccessMask | Vk.ACCESS_HOST_READ_BIT | Vk.ACCESS_HOST_WRITE_BIT
})
const source = layouts["transfer-src"]
const target = layouts["transfer-dst"]

const toCopy = (region: Device.ImageRegion): Input<"VkBufferImageCopy"> => ({
  bufferOffset: region.bufferOffset,
  imageSubresource: {
    aspectMask: aspects[region.aspect],
    mipLevel: region.mipLevel,
    baseArrayLayer: region.arrayLayer,
    layerCount: 1
  },
  imageOffset: { x: region.x, y: region.y, z: region.z },
  imageExtent: { width: region.width, height: region.height, depth: region.depth }
})

const everySubresource = (info: Device.ImageInfo): Array<Input<"VkImageCopy">> =>
  aspectsOf(info.format).flatMap((aspectMask) =>
    Array.from({ length: info.mipLevels }, (_, mipLevel) => {
      const layers = { aspectMask, mipLevel, layerCount: info.arrayLayers }
      const shrink = (texels: number): number => Math.max(1, texels >>> mipLevel)
      const extent = { width: shrink(info.width), height: shrink(info.height), depth: shrink(info.depth) }
      return { srcSubresource: layers, dstSubresource: layers, extent }
    })
  )

const recordOne = (vk: DeviceFunctions, into: bigint, command: Step): void => {
  switch (command._tag) {
    case "Fill":
      return vk.vkCmdFillBuffer(into, command.buffer, command.offset, command.size, command.value)
    case "CopyBuffer": {
      const region = { srcOffset: command.sourceOffset, dstOffset: command.targetOffset, size: command.size }
      return vk.vkCmdCopyBuffer(into, command.source, command.target, 1, region)
    }
    case "CopyBufferToImage":
      return vk.vkCmdCopyBufferToImage(into, command.buffer, command.image, target, 1, toCopy(command.region))
    case "CopyImageToBuffer":
      return vk.vkCmdCopyImageToBuffer(into, command.image, source, command.buffer, 1, toCopy(command.region))
    case "CopyImage": {
      const regions = everySubresource(command.info)
      return vk.vkCmdCopyImage(into, command.source, source, command.target, target, regions.length, regions)
    }
    case "Transition": {
      const transition = tagged("VkImageMemoryBarrier", {
        ...allAccess,
        oldLayout: layouts[command.from],
        newLayout: layouts[command.to],
        srcQueueFamilyIndex: Vk.QUEUE_FAMILY_IGNORED,
        dstQueueFamilyIndex: Vk.QUEUE_FAMILY_IGNORED,
        image: command.image,
        subresourceRange: {
          aspectMask: Flags.union(...aspectsOf(command.format)),
          levelCount: Vk.REMAINING_MIP_LEVELS,
          layerCount: Vk.REMAINING_ARRAY_LAYERS
        }
      })
      return vk.vkCmdPipelineBarrier(into, allStages, allStages, 0, 1, fullBarrier, 0, null, 1, transition)
    }
    case "Barrier":
      return vk.vkCmdPipelineBarrier(into, allStages, allStages, 0, 1, fullBarrier, 0, null, 0, null)
  }
}

/** The first barrier orders the steps after earlier work on the queue; the last, before later work and the host. */
export const record = (vk: DeviceFunctions, into: bigint, commands: ReadonlyArray<Step>): void => {
  if (commands.length > 0) recordOne(vk, into, { _tag: "Barrier" })
  for (const command of commands) recordOne(vk, into, command)
  vk.vkCmdPipelineBarrier(into, allStages, allStages | Vk.PIPELINE_STAGE_HOST_BIT, 0, 1, hostBarrier, 0, null, 0, null)
}
