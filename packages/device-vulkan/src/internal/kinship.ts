/**
 * Tells mixed-up handles before any call is made with them, since such a call would crash.
 *
 * Vulkan has no query for this. Every loader starts a handle with a pointer to the dispatch table of its instance or
 * its device. The Khronos loader also marks its own records with magic numbers, and those are read only where the
 * marks are found, so a handle from anywhere else gets the benefit of the doubt.
 */
import type { InvalidRequest } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import type { Handles } from "../shapes/connection.js"
import type { Ffi } from "./ffi.js"

export const handleNames = ["instance", "physicalDevice", "device", "queue"] as const

/** No system maps the first pages, so anything below this is not a pointer. */
export const lowestAddress = 0x10000n

/** What a driver puts in place of the dispatch table, when no loader stands in front of it. */
const noLoader = 0x01cdc0den

/** Each mark, with its place among a record's 64-bit words. */
const marks = {
  instance: { index: 1, value: 0x10aded010110adedn },
  physicalDevice: { index: 2, value: 0x10aded020210adedn },
  deviceTable: { index: 0, value: 0x10aded040410adedn }
}
/** Where the record of a physical device names the GPU behind it. */
const gpuIndex = 3
/** A device's table has about a thousand words. */
const longestTable = 2048
/** The GPU comes right after the device's handles. This leaves room for a later loader to put more between them. */
const gpuWithin = 8

type WordAt = (address: bigint, index: number) => bigint

const hasMark = (wordAt: WordAt, address: bigint, kind: keyof typeof marks): boolean =>
  wordAt(address, marks[kind].index) === marks[kind].value

const checkKinds = (wordAt: WordAt, handles: Handles): InvalidRequest | undefined => {
  for (const name of handleNames) {
    const kind = (["instance", "physicalDevice"] as const).find((marked) => hasMark(wordAt, handles[name], marked))
    if (kind === undefined || kind === name) continue
    return Field.invalid(name, handles[name], `it is ${kind === "instance" ? "an instance" : "a physical device"}`)
  }
  return undefined
}

/** After a device's table, the loader keeps the device as the program has it, as the driver has it, and its GPU. */
const checkDevice = (wordAt: WordAt, { device, physicalDevice, queue }: Handles): InvalidRequest | undefined => {
  const table = wordAt(device, 0)
  if (!hasMark(wordAt, physicalDevice, "physicalDevice")) return undefined
  const notADevice = (): InvalidRequest => Field.invalid("device", device, "it is not a device")
  if (table < lowestAddress) return notADevice()
  if (!hasMark(wordAt, table, "deviceTable")) return undefined
  const gpu = wordAt(physicalDevice, gpuIndex)
  for (let index = 0; index < longestTable; index++) {
    const word = wordAt(table, index)
    if (word === queue) return Field.invalid("device", device, "it is not a device, but the handle given as queue is")
    if (word === gpu) return notADevice()
    if (word !== device) continue
    // A layer that wraps handles, as capture tools do, hides the GPU too.
    if (wordAt(table, index + 1) !== device) return undefined
    for (let after = 2; after < gpuWithin; after++) if (wordAt(table, index + after) === gpu) return undefined
    return Field.invalid("physicalDevice", physicalDevice, "the device was made from another one")
  }
  return undefined
}

export const checkKinship = (ffi: Ffi, handles: Handles): InvalidRequest | undefined => {
  const { device, instance, physicalDevice, queue } = handles
  const { size } = ffi.type("void*")
  const wordAt: WordAt = (address, index) => ffi.readArray(address + BigInt(index * size), "void*", 1)[0] ?? 0n
  const table = (handle: bigint): bigint => wordAt(handle, 0)
  if (table(physicalDevice) !== table(instance)) {
    return Field.invalid("physicalDevice", physicalDevice, "it does not belong to that instance")
  }
  if (table(queue) !== table(device)) return Field.invalid("queue", queue, "it does not belong to that device")
  if (table(device) === table(instance) && BigInt.asUintN(32, table(device)) !== noLoader) {
    return Field.invalid("device", device, "it is not a device")
  }
  return checkKinds(wordAt, handles) ?? checkDevice(wordAt, handles)
}
