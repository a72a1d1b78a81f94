/** The rules that every copy has for its buffers and images, under each command's own VUIDs. */
import type { Device } from "@heapwright/allocator"
import { BufferUsage, ImageUsage } from "@heapwright/core"
import { copied, isInLayout } from "./aliases.js"
import { hasAny } from "./numbers.js"
import { type Buffer, type Image, type Memory, type Resource, showHandle, type Table } from "./objects.js"
import type { Submission } from "./submission.js"
import { broken } from "./violation.js"

/** One parameter of one command, with the numbers of its rules. */
interface Role {
  readonly command: string
  readonly side: "src" | "dst"
  readonly bound: string
  readonly usage: string
  readonly unprotected: string
}

interface ImageRole extends Role {
  readonly layout: string
}

export const roles = {
  CopyBuffer: {
    source: { command: "vkCmdCopyBuffer", side: "src", bound: "00119", usage: "00118", unprotected: "01822" },
    target: { command: "vkCmdCopyBuffer", side: "dst", bound: "00121", usage: "00120", unprotected: "01823" }
  },
  Fill: { target: { command: "vkCmdFillBuffer", side: "dst", bound: "00031", usage: "00029", unprotected: "01811" } },
  CopyBufferToImage: {
    buffer: { command: "vkCmdCopyBufferToImage", side: "src", bound: "00176", usage: "00174", unprotected: "01828" },
    image: {
      command: "vkCmdCopyBufferToImage",
      side: "dst",
      bound: "00178",
      usage: "00177",
      unprotected: "01829",
      layout: "00180"
    }
  },
  CopyImageToBuffer: {
    image: {
      command: "vkCmdCopyImageToBuffer",
      side: "src",
      bound: "00187",
      usage: "00186",
      unprotected: "01831",
      layout: "00189"
    },
    buffer: { command: "vkCmdCopyImageToBuffer", side: "dst", bound: "00192", usage: "00191", unprotected: "01832" }
  },
  CopyImage: {
    source: {
      command: "vkCmdCopyImage",
      side: "src",
      bound: "00127",
      usage: "00126",
      unprotected: "01825",
      layout: "00128"
    },
    target: {
      command: "vkCmdCopyImage",
      side: "dst",
      bound: "00132",
      usage: "00131",
      unprotected: "01826",
      layout: "00133"
    }
  }
} as const satisfies Record<string, Record<string, Role | ImageRole>>

/** A resource with the place of its first byte. */
export interface Operand<R extends Resource> {
  readonly resource: R
  readonly memory: Memory
  readonly offset: number
}

/** Keeps a resource and its memory alive until the submission has finished. `vuid` is the rule that it be bound. */
export const hold = <R extends Resource>(submission: Submission, resource: R, vuid: string): Operand<R> => {
  const { binding, handle, kind } = resource
  if (binding === undefined) throw broken(vuid, `${kind} ${showHandle(handle)} is not bound to memory`)
  if (!submission.state.memories.has(binding.memory.handle)) {
    throw broken(vuid, `the memory of ${kind} ${showHandle(handle)} has been freed`)
  }
  const { familyIndex } = submission.state.family
  if (resource.info.queueFamilies?.includes(familyIndex) === false) {
    const reason = `${kind} ${showHandle(handle)} is shared among queue families that leave out the queue's, ${familyIndex}`
    throw broken("vkQueueSubmit-pSubmits-04626", reason)
  }
  submission.held.add(resource).add(binding.memory)
  return { resource, ...binding }
}

const operand = <R extends Resource>(
  submission: Submission,
  table: Table<R>,
  noun: "Buffer" | "Image",
  handle: Device.Handle,
  role: Role
): Operand<R> => {
  const stem = `${role.command}-${role.side}${noun}`
  const resource = table.find(handle, stem, `${role.command}-commonparent`)
  const held = hold(submission, resource, `${stem}-${role.bound}`)
  const usage = role.side === "src" ? "TransferSrc" : "TransferDst"
  if (!hasAny(resource.info.usage, (noun === "Buffer" ? BufferUsage : ImageUsage)[usage])) {
    throw broken(`${stem}-${role.usage}`, `${resource.kind} ${showHandle(handle)} lacks the usage ${usage}`)
  }
  if (resource.isProtected) {
    const reason = `${resource.kind} ${showHandle(handle)} is protected, and the submission is not`
    throw broken(`${role.command}-commandBuffer-${role.unprotected}`, reason)
  }
  return held
}

export const bufferOperand = (submission: Submission, handle: Device.Handle, role: Role): Operand<Buffer> =>
  operand(submission, submission.state.buffers, "Buffer", handle, role)

export const imageOperand = (submission: Submission, handle: Device.Handle, role: ImageRole): Operand<Image> => {
  const held = operand(submission, submission.state.images, "Image", handle, role)
  if (!isInLayout(submission, held, `transfer-${role.side}`)) {
    const layout = submission.layoutOf(held.resource)
    const reason = `image ${showHandle(handle)} is in the layout ${layout}, not transfer-${role.side}`
    throw broken(`${role.command}-${role.side}ImageLayout-${role.layout}`, reason)
  }
  copied(submission, held)
  return held
}
