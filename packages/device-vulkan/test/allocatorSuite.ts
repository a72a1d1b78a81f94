/** What the allocator's contract tests share. */
import { assert } from "@effect/vitest"
import { Effect, type Scope } from "effect"
import { Allocator, type Device, Resource } from "heapwright/allocator"
import { BufferUsage } from "heapwright/core"
import { createCipheriv } from "node:crypto"
import { onEachDevice } from "./devices.js"
import type { Driver } from "./drivers.js"

export const KiB = 2 ** 10
export const MiB = 2 ** 20

/** Buffers and images use the same two bits. */
export const copyable = BufferUsage.TransferSrc | BufferUsage.TransferDst

type Services = Allocator.Services | Device.Device | Scope.Scope

/** Runs the body on each device with a new allocator, which must find no leak when it closes. */
export const withAllocator = (
  name: string,
  options: Allocator.Options,
  body: (driver: Driver | undefined) => Generator<object, void, never>
) =>
  onEachDevice(name, (driver) =>
    (Effect.gen(() => body(driver) as Generator<never, void, never>) as Effect.Effect<void, unknown, Services>).pipe(
      Effect.scoped,
      Effect.provide(Allocator.layer({ ...options, onLeak: Effect.die }))
    )
  )

export const bufferOf = (size: number, memory: Resource.MemoryOptions = {}) =>
  Resource.createBuffer({ size, usage: copyable }, memory)

const keystream = createCipheriv("aes-128-ctr", new Uint8Array(16), new Uint8Array(16))

/** The next bytes of one fixed sequence that never repeats, so a piece in the wrong place shows. */
export const noise = (length: number) => new Uint8Array(keystream.update(new Uint8Array(length)))

export const sameBytes = (actual: Uint8Array, expected: Uint8Array) => {
  assert.strictEqual(actual.length, expected.length)
  if (Buffer.compare(actual, expected) === 0) return
  assert.fail(`the bytes first differ at ${expected.findIndex((byte, at) => byte !== actual[at])} of ${actual.length}`)
}
