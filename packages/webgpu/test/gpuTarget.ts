/** The contract's target on a `GPUDevice`, and what only WebGPU has to do. It runs in a browser too. */
import { Effect } from "effect"
import { PlainPool, WebGpuPool } from "heapwright/webgpu"
import { type Case, check, fails, run, same, type Target } from "./checks.js"
import { contract } from "./contract.js"

export const usages = { storage: 0x80, uniform: 0x40, vertex: 0x20 }

const targetOn = (device: GPUDevice) => {
  const { limits } = device
  const pools: Array<WebGpuPool.WebGpuPool<GPUBuffer>> = []
  let encoder = device.createCommandEncoder()
  return {
    device,
    open: (usage, options) =>
      Effect.tap(WebGpuPool.make(device, { usage: usages[usage], ...options }), (pool) => void pools.push(pool)),
    limits: {
      storage: { alignment: limits.minStorageBufferOffsetAlignment, range: limits.maxStorageBufferBindingSize },
      uniform: { alignment: limits.minUniformBufferOffsetAlignment, range: limits.maxUniformBufferBindingSize }
    },
    encodeClear: ({ buffer, offset, size }) => encoder.clearBuffer(buffer, offset, size),
    submit: Effect.sync(() => {
      device.queue.submit([encoder.finish()])
      encoder = device.createCommandEncoder()
      for (const pool of pools) pool.unsafeSubmitted()
    })
  } satisfies Target
}

const shader = `
@group(0) @binding(0) var<storage, read> input: array<u32>;
@group(0) @binding(1) var<storage, read_write> output: array<u32>;
@compute @workgroup_size(1) fn main(@builtin(global_invocation_id) id: vec3u) {
  output[id.x] = 2 * input[id.x] + arrayLength(&input);
}`

export const gpuCases: Record<string, Case> = {
  ...contract,

  *"binds the slices of a plain pool as they stand, through a chain of shaders"({ device }) {
    const pool = PlainPool.make(device, { usage: usages.storage })
    const pipeline = device.createComputePipeline({
      layout: "auto",
      compute: { module: device.createShaderModule({ code: shader }) }
    })
    pool.allocate(100)
    let input = pool.allocate(12, { movable: true })
    pool.write(input, Uint32Array.of(1, 2, 3))
    const encoder = device.createCommandEncoder()
    for (let step = 0; step < 3; step++) {
      const output = pool.allocate(12, { apart: [input], movable: true })
      const entries = [input, output].map((resource, binding) => ({ binding, resource }))
      const pass = encoder.beginComputePass()
      pass.setPipeline(pipeline)
      pass.setBindGroup(0, device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries }))
      pass.dispatchWorkgroups(3)
      pass.end()
      pool.free(input)
      input = output
    }
    device.queue.submit([encoder.finish()])
    pool.submitted()
    yield* Effect.promise(() => pool.verify())
    same((yield* Effect.promise(() => pool.compact())).length, 1)
    const [bytes] = yield* Effect.promise(() => pool.read([input]))
    same(
      [...new Uint32Array(bytes.buffer)],
      [1, 2, 3].map((value) => 8 * value + 21)
    )
    const thrown = yield* Effect.flip(Effect.try({ try: () => pool.allocate(0), catch: (thrown) => thrown }))
    check(PlainPool.isFailure(thrown) && thrown._tag === "InvalidRequest", "it throws a typed failure")
    pool.destroy()
    same(pool.statistics().reservedBytes, 0)
  },

  *"refuses a mappable or unknown usage, and what is no device"({ device }) {
    for (const usage of [0x1 | 0x8, 0x2 | 0x4, 0x80 | 0x1, 0x4000])
      yield* fails("InvalidRequest", WebGpuPool.make(device, { usage }), "usage")
    for (const wrong of [undefined, {}, device.queue, Promise.resolve(device)])
      yield* fails("InvalidRequest", WebGpuPool.make(wrong, { usage: usages.storage }), "device")
  },

  *"keeps a whole buffer that could be a uniform binding within that limit"({ limits, open }) {
    const pool = yield* open("storage", { usage: usages.storage | usages.uniform })
    same((yield* pool.allocate(limits.uniform.range, { whole: true })).buffer.size, limits.uniform.range)
  },

  *"fails with DeviceLost once the device has gone"({ device, open }) {
    const [pool, other] = [yield* open("storage"), yield* open("storage")]
    const slice = yield* pool.allocate(16)
    device.destroy()
    yield* Effect.all(
      [pool.read([slice]), other.allocate(16)].map((use) => fails("DeviceLost", use)),
      { concurrency: 2 }
    )
    for (const use of [pool.unsafeAllocate(4), pool.write(slice, new Uint8Array(4)), pool.compact, pool.verify])
      yield* fails("DeviceLost", use)
    yield* pool.free(slice)
  }
}

/** Runs a case on a new device, which must report no error. */
export const runOnGpu = async (gpu: GPU, body: Case) => {
  const device = await (await gpu.requestAdapter())!.requestDevice()
  const kinds = ["validation", "out-of-memory", "internal"] as const
  for (const kind of kinds) device.pushErrorScope(kind)
  try {
    await Effect.runPromise(run(body, targetOn(device)))
    const errors = await Promise.all(kinds.map(() => device.popErrorScope()))
    same(
      errors.flatMap((error) => error?.message ?? []),
      [],
      "the device is silent"
    )
  } finally {
    device.destroy()
  }
}
