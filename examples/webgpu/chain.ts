/**
 * A chain of compute shaders on slices, shaped like a U-Net: it halves a signal four times, and then doubles it again,
 * mixing in each earlier level. This file runs in Node and in a browser.
 */
import * as PlainPool from "heapwright/webgpu/PlainPool"

export type Pool = PlainPool.PlainPool<GPUBuffer>
export type Slice = PlainPool.Slice<GPUBuffer>

/** What has just happened, for whoever watches. */
export interface Step {
  readonly text: string
  readonly reads?: ReadonlyArray<Slice>
  readonly writes?: Slice
}

/** In 32-bit words. */
const LENGTHS = [40_000, 96_000, 24_000, 160_000, 64_000, 120_000]
const LEVELS = 4
const GROUP = 64

const code = /* wgsl */ `
  @group(0) @binding(0) var<storage, read_write> result: array<u32>;
  @group(0) @binding(1) var<storage, read> a: array<u32>;
  @group(0) @binding(2) var<storage, read> b: array<u32>;

  @compute @workgroup_size(${GROUP}) fn halve(@builtin(global_invocation_id) id: vec3u) {
    if (id.x < arrayLength(&result)) { result[id.x] = a[2 * id.x] + 3 * a[2 * id.x + 1]; }
  }
  @compute @workgroup_size(${GROUP}) fn mix(@builtin(global_invocation_id) id: vec3u) {
    if (id.x < arrayLength(&result)) { result[id.x] = a[id.x / 2] ^ b[id.x]; }
  }`

/** The same sums, on the host. */
const expected = (signal: Uint32Array, levels: number): Uint32Array => {
  if (levels === 0) return signal
  const half = Uint32Array.from({ length: signal.length / 2 }, (_, i) => signal[2 * i]! + 3 * signal[2 * i + 1]!)
  const inner = expected(half, levels - 1)
  return signal.map((word, i) => inner[i >> 1]! ^ word)
}

/** Runs the chain on signals of several lengths and gives a summary. It throws if any word is wrong. */
export const runChain = async (
  device: GPUDevice,
  watch: (pool: Pool, step: Step) => unknown = () => {}
): Promise<string> => {
  const pool = PlainPool.make(device, { usage: GPUBufferUsage.STORAGE })
  const module = device.createShaderModule({ code })
  const pipelineOf = (entryPoint: string) =>
    device.createComputePipeline({ layout: "auto", compute: { module, entryPoint } })
  const pipelines = { halve: pipelineOf("halve"), mix: pipelineOf("mix") }
  let encoder = device.createCommandEncoder()
  let dispatches = 0

  const dispatch = async (name: keyof typeof pipelines, size: number, inputs: ReadonlyArray<Slice>) => {
    // WebGPU drops the whole command buffer if a dispatch reads and writes the same buffer.
    const output = pool.allocate(size, { apart: inputs })
    const entries = [output, ...inputs].map((resource, binding) => ({ binding, resource }))
    const pass = encoder.beginComputePass()
    pass.setPipeline(pipelines[name])
    pass.setBindGroup(0, device.createBindGroup({ layout: pipelines[name].getBindGroupLayout(0), entries }))
    pass.dispatchWorkgroups(Math.ceil(size / 4 / GROUP))
    pass.end()
    dispatches++
    await watch(pool, { text: `Encoded ${name}, with its output apart from its inputs`, reads: inputs, writes: output })
    return output
  }

  /** Frees its input. The work is only encoded so far, and the pool keeps the bytes until the submit. */
  const descend = async (input: Slice, levels: number): Promise<Slice> => {
    if (levels === 0) return input
    const inner = await descend(await dispatch("halve", input.size / 2, [input]), levels - 1)
    const output = await dispatch("mix", input.size, [inner, input])
    pool.free(inner)
    pool.free(input)
    return output
  }

  try {
    device.pushErrorScope("validation")
    const signals = LENGTHS.map((length) => Uint32Array.from({ length }, (_, i) => Math.imul(i + length, 0x9e3779b1)))
    const outputs: Array<Slice> = []
    for (const signal of signals) {
      const input = pool.allocate(signal.byteLength)
      pool.write(input, signal)
      await watch(pool, { text: `Wrote signal ${outputs.length + 1} of ${signals.length}`, writes: input })
      outputs.push(await descend(input, LEVELS))
      await pool.verify()
      device.queue.submit([encoder.finish()])
      pool.submitted()
      encoder = device.createCommandEncoder()
      await watch(pool, { text: "Submitted, so the freed slices can be reused" })
    }
    const results = await pool.read(outputs)
    await watch(pool, { text: `Read ${outputs.length} results in one readback`, reads: outputs })

    const error = await device.popErrorScope()
    if (error !== null) throw new Error(error.message)
    for (const [index, signal] of signals.entries()) {
      const found = new Uint32Array(results[index]!.buffer)
      const wrong = expected(signal, LEVELS).findIndex((word, i) => word !== found[i])
      if (wrong !== -1) throw new Error(`Word ${wrong} of result ${index + 1} is wrong.`)
    }
    const words = LENGTHS.reduce((all, length) => all + length)
    return `${dispatches} dispatches on slices of ${pool.statistics().bufferCount} buffers; all ${words} words are right.`
  } finally {
    pool.destroy()
  }
}
