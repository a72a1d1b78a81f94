import { assert, describe, it } from "@effect/vitest"
import { Device } from "@heapwright/allocator"
import * as Effect from "effect/Effect"
import { vi } from "vitest"
import { loadFfi } from "../src/internal/ffi.js"
import { CopiedMemory, MappedMemory, reusingViews } from "../src/internal/mappedMemory.js"
import { onEachDriver, testUnless } from "./devices.js"
import * as Raw from "./rawObjects.js"
import { ok, pattern } from "./rawObjects.js"

const GiB = 2 ** 30

describe("MappedMemory", () => {
  // Neither driver allows so large an allocation. Pages that are never touched cost nothing.
  testUnless(process.platform === "linux" ? undefined : "needs Linux's mmap", "reaches every byte of 6 GiB", () =>
    Effect.gen(function* () {
      const { default: koffi } = yield* Effect.promise(() => import("koffi"))
      const libc = koffi.load(null)
      const [readWrite, privateAnonymousUnreserved, size] = [0x3, 0x4022, 6 * GiB]
      const mmap = libc.func("void *mmap(void *, size_t, int, int, int, int64_t)")
      const address: bigint = yield* Effect.acquireRelease(
        Effect.sync(() => mmap(null, size, readWrite, privateAnonymousUnreserved, -1, 0)),
        (start) => Effect.sync(() => libc.func("int munmap(void *, size_t)")(start, size))
      )
      const { copy, view } = yield* loadFfi
      const [mapping, copied] = [new MappedMemory(view, address, size), new CopiedMemory(copy, address, size)]
      for (const length of [10, 1000]) {
        for (const offset of [0, GiB - 3, 2 * GiB - 500, 4 * GiB - 1, 4 * GiB + 4096, size - length]) {
          const bytes = pattern(length, offset % 199)
          mapping.write(offset, bytes)
          assert.deepStrictEqual(koffi.decode(address + BigInt(offset), "uint8_t", length), bytes)
          const read = new Uint8Array(length)
          mapping.read(offset, read)
          assert.deepStrictEqual(read, bytes)
          assert.deepStrictEqual(mapping.unsafeBytes(offset, length), bytes)
          copied.write(offset, bytes.reverse())
          assert.deepStrictEqual(mapping.unsafeBytes(offset, length), bytes)
          mapping.write(offset, bytes.reverse())
          copied.read(offset, read.fill(0))
          assert.deepStrictEqual(read, bytes)
        }
      }
      assert.strictEqual(mapping.unsafeBytes(2 * GiB, 4 * GiB).at(-1), pattern(1000, (size - 1000) % 199).at(-1))
      assert.throws(() => mapping.unsafeBytes(0, 4 * GiB + 1), RangeError, "4 GiB at a time")
    })
  )

  it("refuses a range that is not inside it, and changes nothing", () => {
    const bytes = new ArrayBuffer(16)
    const mapping = new MappedMemory(() => bytes, 0n, 16)
    for (const offset of [-1, 13, 0.5, NaN, Infinity]) {
      assert.throws(() => mapping.write(offset, Uint8Array.of(1, 2, 3, 4)), RangeError)
      assert.throws(() => mapping.read(offset, new Uint8Array(4)), RangeError)
      assert.throws(() => mapping.unsafeBytes(offset, 4), RangeError)
    }
    assert.deepStrictEqual(new Uint8Array(bytes), new Uint8Array(16))
    assert.lengthOf(mapping.unsafeBytes(16, 0), 0)
  })

  it("reuses a view only for the same address and length", () => {
    const view = reusingViews((_, length) => new ArrayBuffer(length))
    assert.strictEqual(view(64n, 8), view(64n, 8))
    assert.notStrictEqual(view(64n, 8), view(128n, 8))
    assert.strictEqual(view(64n, 16).byteLength, 16)
  })

  onEachDriver("copies where the runtime forbids arrays over foreign memory, as Electron does", () =>
    Effect.gen(function* () {
      const { default: koffi } = yield* Effect.promise(() => import("koffi"))
      const view = vi.spyOn(koffi, "view").mockImplementation(() => assert.fail("External buffers are not allowed"))
      yield* Effect.addFinalizer(() => Effect.sync(() => view.mockRestore()))
      const device = yield* Device.Device
      const memory = yield* Raw.memory(4096)
      const mapping = ok(device.mapMemory({ memory, offset: 1024, size: 2048 }))
      assert.isTrue(mapping.copiesOnly)
      const [source, target] = [new Uint8Array(new SharedArrayBuffer(100)), new Uint8Array(8)]
      source.set(pattern(100))
      mapping.write(1998, source.subarray(50))
      mapping.read(1999, target.subarray(2, 5))
      assert.deepStrictEqual([...target], [0, 0, ...source.subarray(51, 54), 0, 0, 0])
      assert.throws(() => mapping.write(1999, source.subarray(50)), RangeError)
      assert.throws(() => mapping.read(-1, target), RangeError)
      assert.throws(() => mapping.unsafeBytes(0, 4), "Use write and read")
      device.unmapMemory(memory)
      assert.throws(() => mapping.read(0, target), "no longer mapped")

      view.mockRestore()
      const direct = ok(device.mapMemory({ memory, offset: 0, size: "whole" }))
      assert.isUndefined(direct.copiesOnly)
      assert.deepStrictEqual(direct.unsafeBytes(1024 + 1998, 50), pattern(100).subarray(50))
    })
  )

  onEachDriver("maps one address again and again, and ends each mapping at its unmap or free", () =>
    Effect.gen(function* () {
      const device = yield* Device.Device
      const memory = ok(device.allocateMemory({ size: 2 ** 20, memoryTypeIndex: Raw.mappableType(device) }))
      const kept = []
      for (let round = 1; round < 2000; round++) {
        const mapping = ok(device.mapMemory({ memory, offset: 0, size: 4096 + (round >> 1) }))
        mapping.write(round, Uint8Array.of(round))
        kept.push(mapping.unsafeBytes(0, 4096))
        device.unmapMemory(memory)
        assert.throws(() => mapping.write(0, Uint8Array.of(1)), "no longer mapped")
      }
      const last = ok(device.mapMemory({ memory, offset: 0, size: "whole" }))
      assert.deepStrictEqual(
        last.unsafeBytes(1, kept.length),
        Uint8Array.from(kept, (_, index) => index + 1)
      )
      device.freeMemory(memory)
      assert.throws(() => last.read(0, new Uint8Array(1)), "no longer mapped")
    })
  )
})
