/** Runs a compute shader over storage buffers, with the program's own Vulkan calls. */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import {
  call,
  command,
  create,
  info,
  type Members,
  obtain,
  pointer,
  pointerTo,
  struct,
  u32,
  u64,
  type VulkanError
} from "./binding.js"

const sType = {
  submit: 4,
  fence: 8,
  shaderModule: 16,
  shaderStage: 18,
  computePipeline: 29,
  pipelineLayout: 30,
  setLayout: 32,
  descriptorPool: 33,
  allocateSet: 34,
  writeSet: 35,
  commandPool: 39,
  allocateCommands: 40,
  beginCommands: 42,
  memoryBarrier: 46
}
const storageBuffer = 7
const computeStage = 0x20
const computeBindPoint = 1
const wholeSize = 2n ** 64n - 1n
const stage = { compute: 0x800, host: 0x4000 }
const access = { shaderWrite: 0x40, hostRead: 0x2000 }
const noFlags: Members = { flags: [u32, 0] }

export interface Job {
  readonly spirv: Uint8Array
  /** The `VkBuffer`s for the bindings 0 and 1. */
  readonly buffers: readonly [bigint, bigint]
  readonly groups: number
}

type Scoped<A> = Effect.Effect<A, VulkanError, Scope.Scope>

const makeSetLayout = (device: bigint): Scoped<bigint> => {
  const binding = (index: number): Members => ({
    binding: [u32, index],
    descriptorType: [u32, storageBuffer],
    descriptorCount: [u32, 1],
    stageFlags: [u32, computeStage],
    pImmutableSamplers: [pointer, null]
  })
  const bindings = pointerTo(binding(0), binding(1))
  return create(
    device,
    "DescriptorSetLayout",
    info(sType.setLayout, { ...noFlags, bindingCount: [u32, 2], pBindings: [pointer, bindings] })
  )
}

const makePipeline = (
  device: bigint,
  setLayout: bigint,
  spirv: Uint8Array
): Scoped<{ layout: bigint; pipeline: bigint }> =>
  Effect.gen(function* () {
    const moduleInfo = info(sType.shaderModule, {
      ...noFlags,
      codeSize: ["size_t", spirv.length],
      pCode: [pointer, spirv]
    })
    const layoutInfo = info(sType.pipelineLayout, {
      ...noFlags,
      setLayoutCount: [u32, 1],
      pSetLayouts: [pointer, BigUint64Array.of(setLayout)],
      pushConstantRangeCount: [u32, 0],
      pPushConstantRanges: [pointer, null]
    })
    const stageInfo = info(sType.shaderStage, {
      ...noFlags,
      stage: [u32, computeStage],
      module: [u64, yield* create(device, "ShaderModule", moduleInfo)],
      pName: ["str", "main"],
      pSpecializationInfo: [pointer, null]
    })
    const layout = yield* create(device, "PipelineLayout", layoutInfo)
    const pipelineInfo = info(sType.computePipeline, {
      ...noFlags,
      stage: struct(stageInfo),
      layout: [u64, layout],
      basePipelineHandle: [u64, 0n],
      basePipelineIndex: ["int32_t", -1]
    })
    const pipeline = yield* Effect.acquireRelease(
      obtain("vkCreateComputePipelines", device, 0n, 1, pointerTo(pipelineInfo), null),
      (handle) => Effect.sync(() => command("vkDestroyPipeline", device, handle, null))
    )
    return { layout, pipeline }
  })

const makeSet = (device: bigint, setLayout: bigint, buffers: Job["buffers"]): Scoped<bigint> =>
  Effect.gen(function* () {
    const poolInfo = info(sType.descriptorPool, {
      ...noFlags,
      maxSets: [u32, 1],
      poolSizeCount: [u32, 1],
      pPoolSizes: [pointer, pointerTo({ type: [u32, storageBuffer], descriptorCount: [u32, 2] })]
    })
    const setInfo = info(sType.allocateSet, {
      descriptorPool: [u64, yield* create(device, "DescriptorPool", poolInfo)],
      descriptorSetCount: [u32, 1],
      pSetLayouts: [pointer, BigUint64Array.of(setLayout)]
    })
    const set = yield* obtain("vkAllocateDescriptorSets", device, pointerTo(setInfo))
    const write = (binding: 0 | 1): Members =>
      info(sType.writeSet, {
        dstSet: [u64, set],
        dstBinding: [u32, binding],
        dstArrayElement: [u32, 0],
        descriptorCount: [u32, 1],
        descriptorType: [u32, storageBuffer],
        pImageInfo: [pointer, null],
        pBufferInfo: [
          pointer,
          pointerTo({ buffer: [u64, buffers[binding]], offset: [u64, 0n], range: [u64, wholeSize] })
        ],
        pTexelBufferView: [pointer, null]
      })
    command("vkUpdateDescriptorSets", device, 2, pointerTo(write(0), write(1)), 0, null)
    return set
  })

/** Submits the job and gives its fence, which must be signalled before the scope closes. */
export const dispatch = (
  {
    device,
    queue,
    queueFamilyIndex
  }: { readonly device: bigint; readonly queue: bigint; readonly queueFamilyIndex: number },
  { buffers, groups, spirv }: Job
): Scoped<bigint> =>
  Effect.gen(function* () {
    const setLayout = yield* makeSetLayout(device)
    const { layout, pipeline } = yield* makePipeline(device, setLayout, spirv)
    const set = yield* makeSet(device, setLayout, buffers)

    const poolInfo = info(sType.commandPool, { ...noFlags, queueFamilyIndex: [u32, queueFamilyIndex] })
    const commandsInfo = info(sType.allocateCommands, {
      commandPool: [u64, yield* create(device, "CommandPool", poolInfo)],
      level: [u32, 0],
      commandBufferCount: [u32, 1]
    })
    const commands = yield* obtain("vkAllocateCommandBuffers", device, pointerTo(commandsInfo))
    const beginInfo = info(sType.beginCommands, { ...noFlags, pInheritanceInfo: [pointer, null] })
    yield* call("vkBeginCommandBuffer", commands, pointerTo(beginInfo))
    command("vkCmdBindPipeline", commands, computeBindPoint, pipeline)
    command("vkCmdBindDescriptorSets", commands, computeBindPoint, layout, 0, 1, BigUint64Array.of(set), 0, null)
    command("vkCmdDispatch", commands, groups, 1, 1)
    // A download reads mappable memory directly, so the shader's writes must be made available to the host.
    const toHost = info(sType.memoryBarrier, {
      srcAccessMask: [u32, access.shaderWrite],
      dstAccessMask: [u32, access.hostRead]
    })
    command("vkCmdPipelineBarrier", commands, stage.compute, stage.host, 0, 1, pointerTo(toHost), 0, null, 0, null)
    yield* call("vkEndCommandBuffer", commands)

    const fence = yield* create(device, "Fence", info(sType.fence, noFlags))
    const submitInfo = info(sType.submit, {
      waitSemaphoreCount: [u32, 0],
      pWaitSemaphores: [pointer, null],
      pWaitDstStageMask: [pointer, null],
      commandBufferCount: [u32, 1],
      pCommandBuffers: [pointer, BigUint64Array.of(commands)],
      signalSemaphoreCount: [u32, 0],
      pSignalSemaphores: [pointer, null]
    })
    yield* call("vkQueueSubmit", queue, 1, pointerTo(submitInfo), fence)
    return fence
  })
