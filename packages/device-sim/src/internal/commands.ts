/** Checks each command of a submission and turns it into the steps that move its bytes. */
import type { Device } from "@heapwright/allocator"
import { Format, ImageUsage } from "@heapwright/core"
import { isInLayout, spanOf, transitioned, wrote } from "./aliases.js"
import { fits, hasAny } from "./numbers.js"
import { type Image, type Resource, showHandle } from "./objects.js"
import { bufferOperand, hold, imageOperand, type Operand, roles } from "./operands.js"
import { QueueFlag } from "./queueFamily.js"
import { checkRegion } from "./regionRules.js"
import { Extent, type Span } from "./Spans.js"
import type { State } from "./state.js"
import { Submission } from "./submission.js"
import { mipSize, type Rows } from "./texels.js"
import { broken, unassigned } from "./violation.js"

type Command<Tag extends Device.Command["_tag"]> = Extract<Device.Command, { readonly _tag: Tag }>

/** One end of a copy. Both ends have the same rows, each in its own places. */
interface End extends Operand<Resource> {
  readonly slices: ReadonlyArray<Rows>
}

const oneRow = (offset: number, length: number): Array<Rows> => [
  { offset, length, count: 1, step: length, fullWidth: true }
]

/** With `padded`, full rows become one span, which is exact enough to tell what two copies share. */
const spansOf = ({ offset: base, slices }: End, padded: boolean): Array<Span> =>
  slices.flatMap(({ count, fullWidth, length, offset, step }) => {
    const start = base + offset + Math.min(0, step * (count - 1))
    const pitch = Math.abs(step)
    return pitch === length || (padded && fullWidth)
      ? [{ start, end: start + pitch * (count - 1) + length }]
      : Array.from({ length: count }, (_, row) => ({ start: start + row * pitch, end: start + row * pitch + length }))
  })

const shareBytes = (first: Array<Span>, second: Array<Span>): boolean => {
  let end = 0
  for (const span of [...first, ...second].sort((a, b) => a.start - b.start)) {
    if (span.start < end) return true
    end = span.end
  }
  return false
}

const copy = (submission: Submission, source: End, target: End, relocation: boolean, overlapRule: string): void => {
  const { state } = submission
  const read = spansOf(source, true)
  const written = spansOf(target, true)
  if (source.memory === target.memory && shareBytes(read, written)) {
    throw broken(overlapRule, `the source and the target overlap in memory ${showHandle(source.memory.handle)}`)
  }
  submission.accesses(source.memory, read, false)
  submission.accesses(target.memory, written, true)
  // A move may yet be dropped, so a host write to its source is no fault. It leaves those bytes undefined in the target.
  const torn = relocation && source.resource.kind === "buffer" ? new Extent() : undefined
  submission.occupies(source.memory, read, torn)
  submission.occupies(target.memory, written)
  wrote(submission, target, written[0]!)
  submission.reads(source.memory, spansOf(source, false), relocation)
  submission.steps.push(() => {
    const from = state.contentsOf(source.memory)
    const to = state.contentsOf(target.memory)
    for (const [index, { count, length, offset, step }] of source.slices.entries()) {
      const twin = target.slices[index]!
      for (let row = 0; row < count; row++) {
        const targetOffset = target.offset + twin.offset + row * twin.step
        from.copyTo(to, source.offset + offset + row * step, targetOffset, length, relocation)
      }
    }
    if (torn !== undefined && torn.start < torn.end) {
      to.discard(written[0]!.start + torn.start - read[0]!.start, torn.end - torn.start)
    }
  })
}

const copyBuffer = (submission: Submission, command: Command<"CopyBuffer">): void => {
  const { size, sourceOffset, targetOffset } = command
  const source = bufferOperand(submission, command.source, roles.CopyBuffer.source)
  const target = bufferOperand(submission, command.target, roles.CopyBuffer.target)
  if (!(size > 0)) throw broken("VkBufferCopy-size-01988", `the size ${size} is not above 0`)
  const ends = [
    ["source", sourceOffset, source.resource.info.size, "srcOffset-00113", "size-00115"],
    ["target", targetOffset, target.resource.info.size, "dstOffset-00114", "size-00116"]
  ] as const
  for (const [name, offset, total, offsetRule, sizeRule] of ends) {
    if (fits(offset, size, total)) continue
    const rule = fits(offset, 1, total) ? sizeRule : offsetRule
    throw broken(`vkCmdCopyBuffer-${rule}`, `${size} bytes at ${offset} do not fit in the ${name} buffer of ${total}`)
  }
  copy(
    submission,
    { ...source, slices: oneRow(sourceOffset, size) },
    { ...target, slices: oneRow(targetOffset, size) },
    command.relocation === true,
    "vkCmdCopyBuffer-pRegions-00117"
  )
}

const copyTexels = (submission: Submission, command: Command<"CopyBufferToImage" | "CopyImageToBuffer">): void => {
  const { region } = command
  const toImage = command._tag === "CopyBufferToImage"
  const buffer = bufferOperand(submission, command.buffer, roles[command._tag].buffer)
  const image = imageOperand(submission, command.image, roles[command._tag].image)
  checkRegion(submission.state.family, toImage, buffer.resource, image.resource, region)
  const slices = image.resource.texels.slices(region)
  const packed = slices.map(({ count, length }, index) => {
    return { offset: region.bufferOffset + index * count * length, length, count, step: length, fullWidth: true }
  })
  const inBuffer = { ...buffer, slices: packed }
  const inImage = { ...image, slices }
  if (toImage) copy(submission, inBuffer, inImage, false, "vkCmdCopyBufferToImage-pRegions-00173")
  else copy(submission, inImage, inBuffer, false, "vkCmdCopyImageToBuffer-pRegions-00184")
}

const shapeFields = ["dimensions", "format", "width", "height", "depth", "mipLevels", "arrayLayers", "samples"] as const

const wholeImage = (image: Operand<Image>): End => {
  const { info, texels } = image.resource
  const slices: Array<Array<Rows>> = []
  for (const aspect of texels.aspects) {
    for (let mipLevel = 0; mipLevel < info.mipLevels; mipLevel++) {
      for (let arrayLayer = 0; arrayLayer < info.arrayLayers; arrayLayer++) {
        slices.push(texels.slices({ aspect, mipLevel, arrayLayer, x: 0, y: 0, z: 0, ...mipSize(info, mipLevel) }))
      }
    }
  }
  return { ...image, slices: slices.flat() }
}

const copyImage = (submission: Submission, command: Command<"CopyImage">): void => {
  const source = imageOperand(submission, command.source, roles.CopyImage.source)
  const target = imageOperand(submission, command.target, roles.CopyImage.target)
  if (source.resource.info.samples !== target.resource.info.samples) {
    throw broken("vkCmdCopyImage-srcImage-00136", "the two images differ in their sample counts")
  }
  for (const { handle, info } of [source.resource, target.resource]) {
    const field = shapeFields.find((field) => info[field] !== command.info[field])
    if (field === undefined) continue
    const reason = `image ${showHandle(handle)} has the ${field} ${info[field]}, not ${command.info[field]}`
    throw unassigned("CopyImage-info", reason)
  }
  const { info, texels } = source.resource
  const { familyIndex, queueFlags } = submission.state.family
  if (info.samples > 1 && !texels.aspects.includes("color") && !hasAny(queueFlags, QueueFlag.Graphics)) {
    const reason = `there is no graphics on queue family ${familyIndex}, which a multisampled ${info.format} image needs`
    throw broken("vkCmdCopyImage-commandBuffer-12449", reason)
  }
  copy(submission, wholeImage(source), wholeImage(target), true, "vkCmdCopyImage-pRegions-00124")
}

const layoutUsages: { readonly [L in Device.ImageLayout]?: readonly [usage: number, vuid: string] } = {
  "color-attachment": [ImageUsage.ColorAttachment, "01208"],
  "depth-stencil-attachment": [ImageUsage.DepthStencilAttachment, "01209"],
  "depth-stencil-read-only": [ImageUsage.DepthStencilAttachment, "01210"],
  "shader-read-only": [ImageUsage.Sampled | ImageUsage.InputAttachment, "01211"],
  "transfer-src": [ImageUsage.TransferSrc, "01212"],
  "transfer-dst": [ImageUsage.TransferDst, "01213"]
}

const transition = (submission: Submission, { format, from, image: handle, to }: Command<"Transition">): void => {
  const stem = "VkImageMemoryBarrier"
  const image = submission.state.images.find(handle, `${stem}-image`, `${stem}-image-parameter`)
  const closing = submission.held.has(image)
  const held = hold(submission, image, `${stem}-image-01932`)
  const name = `image ${showHandle(handle)}`
  if (Object.keys(Format.info(format).blockBytes).join() !== image.texels.aspects.join()) {
    const rule = image.texels.aspects.includes("color") ? "02902" : "01207"
    throw broken(`${stem}-image-${rule}`, `${name} is ${image.info.format}, whose aspects are not those of ${format}`)
  }
  if (to === "undefined" || to === "preinitialized") {
    throw broken(`${stem}-newLayout-01198`, `${name} cannot go to the layout ${to}`)
  }
  for (const layout of [from, to]) {
    const needs = layoutUsages[layout]
    if (needs !== undefined && !hasAny(image.info.usage, needs[0])) {
      throw broken(`${stem}-oldLayout-${needs[1]}`, `${name} lacks the usage that the layout ${layout} needs`)
    }
  }
  if (from !== "undefined" && !isInLayout(submission, held, from)) {
    throw broken(`${stem}-oldLayout-01197`, `${name} is in the layout ${submission.layoutOf(image)}, not ${from}`)
  }
  submission.barrier()
  submission.layouts.set(image, to)
  submission.occupies(held.memory, [spanOf(held)])
  transitioned(submission, held, from, to, closing)
  if (from === "undefined") submission.steps.push(() => held.memory.contents?.discard(held.offset, image.texels.size))
}

const record = (submission: Submission, command: Device.Command): void => {
  switch (command._tag) {
    case "CopyBuffer":
      return copyBuffer(submission, command)
    case "CopyBufferToImage":
    case "CopyImageToBuffer":
      return copyTexels(submission, command)
    case "CopyImage":
      return copyImage(submission, command)
    case "Transition":
      return transition(submission, command)
    case "Barrier":
      return submission.barrier()
  }
}

export const submit = (state: State, commands: ReadonlyArray<Device.Command>): (() => Device.Handle | "DeviceLost") => {
  const submission = new Submission(state)
  for (const command of commands) record(submission, command)
  return () => submission.send(false)
}
