/** Bytes to send through buffers and images, and a quick way to compare many of them. */
import { expect } from "@effect/vitest"
import { BufferUsage, ImageUsage } from "heapwright/core"
import { Dice } from "./model/Dice.js"

export const copyable = BufferUsage.TransferSrc | BufferUsage.TransferDst

export const texture = {
  format: "R8G8B8A8_UNORM",
  width: 16,
  height: 16,
  usage: ImageUsage.TransferSrc | ImageUsage.TransferDst | ImageUsage.Sampled
} as const

/** No two stretches are alike, so a piece in the wrong place shows. */
export const noise = (length: number, seed = 1) => new Dice(seed).bytes(length)

export const expectBytes = (actual: Uint8Array, expected: Uint8Array) => {
  expect(actual.length).toBe(expected.length)
  if (Buffer.compare(actual, expected) === 0) return
  expect.fail(`the bytes first differ at ${expected.findIndex((byte, index) => byte !== actual[index])}`)
}
