/// <reference lib="dom" />
/// <reference types="@webgpu/types" />
import * as Effect from "effect/Effect"
import type { Scope } from "effect/Scope"
import type * as E from "heapwright/core"
import { PlainPool, WebGpuPool } from "heapwright/webgpu"
import { describe, expect, it } from "tstyche"

declare const device: GPUDevice
declare const pool: WebGpuPool.WebGpuPool<GPUBuffer>

describe("the pools on WebGPU", () => {
  it("take a real device, and know its buffers", () => {
    expect(PlainPool.make(device, { usage: GPUBufferUsage.STORAGE })).type.toBe<PlainPool.PlainPool<GPUBuffer>>()
    expect(WebGpuPool.make(device, { usage: GPUBufferUsage.STORAGE })).type.toBe<
      Effect.Effect<typeof pool, E.InvalidRequest, Scope>
    >()
    expect(PlainPool.make).type.not.toBeCallableWith(device.queue, { usage: GPUBufferUsage.STORAGE })
  })

  it("give slices that are bindings", () => {
    expect(PlainPool.make(device, { usage: 1 }).allocate(4)).type.toBeAssignableTo<GPUBufferBinding>()
    expect(Effect.runSync(Effect.scoped(pool.allocate(4)))).type.toBeAssignableTo<GPUBufferBinding>()
  })

  it("name their failures", () => {
    expect(pool.allocate(4)).type.toBe<
      Effect.Effect<
        WebGpuPool.Slice<GPUBuffer>,
        E.InvalidRequest | E.InvalidHandle | E.OutOfDeviceMemory | E.DeviceLost,
        Scope
      >
    >()
  })
})
