/** Uploads and downloads through the allocator, the same on the simulator and on both drivers. */
import { assert, describe } from "@effect/vitest"
import { Effect, Fiber, Stream } from "effect"
import { Resource, Statistics, Transfer } from "heapwright/allocator"
import { Format, ImageUsage } from "heapwright/core"
import { bufferOf, copyable, KiB, MiB, noise, sameBytes, withAllocator } from "./allocatorSuite.js"

/** Two lanes of 64 KiB. */
const leastStaging = { stagingBytes: 128 * KiB }

describe("buffers", () => {
  withAllocator("go up and down, each way direct and staged", {}, function* () {
    for (const usage of ["gpu-only", "cpu-to-gpu", "gpu-to-cpu"] as const) {
      const buffer = yield* bufferOf(70_001, { usage })
      const expected = noise(70_001)
      yield* Transfer.upload(buffer, expected)
      for (const staged of [true, false]) {
        const [piece, offset] = [noise(333), staged ? 61 : 201]
        yield* Transfer.upload(buffer, piece, { offset, staged })
        expected.set(piece, offset)
        sameBytes(yield* Transfer.download(buffer, { staged: !staged }), expected)
        sameBytes(yield* Transfer.download(buffer, { staged, offset: 3, size: 777 }), expected.subarray(3, 780))
      }
    }
  })

  withAllocator("split at the end of a lane, and a byte to either side", leastStaging, function* () {
    for (const size of [64, 128, 192].flatMap((lanes) => [-1, 0, 1].map((more) => lanes * KiB + more))) {
      const [buffer, data] = [yield* bufferOf(size + 1), noise(size)]
      yield* Transfer.upload(buffer, data, { offset: 1, staged: true })
      sameBytes(yield* Transfer.download(buffer, { offset: 1 }), data)
      sameBytes(yield* Transfer.download(buffer, { offset: 1, staged: true }), data)
    }
  })

  withAllocator("share the staging memory between fibers", leastStaging, function* () {
    const roundTrip = Effect.gen(function* () {
      const [buffer, data] = [yield* bufferOf(200 * KiB), noise(200 * KiB)]
      yield* Transfer.upload(buffer, data, { staged: true })
      sameBytes(yield* Transfer.download(buffer, { staged: true }), data)
    })
    yield* Effect.replicateEffect(roundTrip, 6, { concurrency: "unbounded" })
    assert.isAtMost((yield* Statistics.totals).usedBytes, 6 * 200 * KiB + 128 * KiB)
  })

  withAllocator("take 1 GiB in one call through at most 64 MiB of staging", {}, function* () {
    const [target, data] = [yield* bufferOf(128 * MiB), noise(64 * MiB)]
    const before = (yield* Statistics.totals).reservedBytes
    yield* Transfer.uploadAll(
      Array.from({ length: 16 }, (_, index) => ({ target, data, offset: index * MiB, staged: true }))
    )
    assert.isAtMost((yield* Statistics.totals).peakReservedBytes - before, 64 * MiB)
    sameBytes(yield* Transfer.download(target, { offset: 15 * MiB, size: 64 * MiB }), data)
  })

  withAllocator("take a batch whose pieces overlap, as an array and as a stream", leastStaging, function* () {
    for (const streamed of [false, true]) {
      const [target, expected] = [yield* bufferOf(100_000), new Uint8Array(100_000)]
      const uploads = [0, 90_000, 50_001, 7, 50_000, 89_999].map((offset, index) => ({
        target,
        offset,
        data: noise(index === 0 ? 100_000 : 9999),
        staged: index !== 3
      }))
      for (const { data, offset } of uploads) expected.set(data, offset)
      yield* Transfer.uploadAll(streamed ? Stream.rechunk(Stream.fromIterable(uploads), 2) : uploads)
      sameBytes(yield* Transfer.download(target), expected)
    }
  })

  withAllocator("are filled from a stream of bytes", { stagingBytes: 2 * MiB }, function* () {
    const data = noise(5 * MiB + 3)
    const pieces = Array.from({ length: 53 }, (_, index) => data.subarray(index * 100_000, (index + 1) * 100_000))
    for (const staged of [true, false]) {
      const buffer = yield* bufferOf(data.length)
      assert.strictEqual(yield* Transfer.uploadBytes(buffer, Stream.fromIterable(pieces), { staged }), data.length)
      sameBytes(yield* Transfer.download(buffer), data)
    }
  })

  withAllocator("can be freed as soon as their transfer is interrupted", leastStaging, function* () {
    const buffer = yield* bufferOf(4 * MiB, { dedicated: true })
    const fiber = yield* Effect.fork(Transfer.upload(buffer, noise(4 * MiB), { staged: true }))
    yield* Effect.repeat(Effect.zipRight(Effect.yieldNow(), Statistics.totals), {
      until: (it) => it.allocationCount > 1
    })
    yield* Effect.zip(Fiber.interrupt(fiber), Resource.free(buffer))
    const [next, data] = [yield* bufferOf(200 * KiB), noise(200 * KiB)]
    yield* Transfer.upload(next, data, { staged: true })
    sameBytes(yield* Transfer.download(next), data)
    assert.strictEqual((yield* Statistics.totals).pendingReleases, 0)
  })
})

type Shape = Omit<Resource.ImageDescription, "usage"> & { readonly usage?: number }
type Box = Record<"x" | "y" | "z" | "width" | "height" | "depth", number>

/** The model of one aspect of an image: an array for each layer of each level. */
const modelOf = ({ info }: Resource.Image, aspect: Format.Aspect) => {
  const { blockBytes, blockHeight, blockWidth } = Format.info(info.format)
  const bytes = blockBytes[aspect]!
  const levels = Array.from({ length: info.mipLevels }, (_, level) => {
    const [width, height, depth] = [info.width, info.height, info.depth].map((side) => Math.max(side >> level, 1))
    const [columns, rows] = [Math.ceil(width / blockWidth), Math.ceil(height / blockHeight)]
    const layers = Array.from({ length: info.arrayLayers }, () => noise(columns * rows * depth * bytes))
    // Random bits could be a NaN, or a depth outside 0 to 1, and the top 8 bits of a 24-bit depth are undefined.
    if (aspect === "depth" && bytes === 4) {
      for (const layer of layers)
        for (let at = 3; at < layer.length; at += 4) layer[at] = info.format.includes("32_S") ? 0x3e : 0
    }
    /** Where each row of blocks of a box lies in a layer. */
    const rowsOf = (box: Box) =>
      Array.from({ length: box.depth * Math.ceil(box.height / blockHeight) }, (_, index) => {
        const down = Math.ceil(box.height / blockHeight)
        const row = (box.z + Math.floor(index / down)) * rows + box.y / blockHeight + (index % down)
        const start = (row * columns + box.x / blockWidth) * bytes
        return [start, start + Math.ceil(box.width / blockWidth) * bytes] as const
      })
    /** From a third of the way in to the far corner, which for a compressed format may be part of a block. */
    const [x, y, z] = [Math.floor(columns / 3) * blockWidth, Math.floor(rows / 3) * blockHeight, Math.floor(depth / 3)]
    return { layers, rowsOf, corner: { x, y, z, width: width - x, height: height - y, depth: depth - z } }
  })
  return { levels, whole: () => Buffer.concat(levels.flatMap(({ layers }) => layers)) }
}

/** Fills the image, then overwrites a box in each level, and reads back parts and the whole. */
function* exercise(image: Resource.Image, staged: boolean) {
  const aspects = Object.keys(Format.info(image.info.format).blockBytes) as Array<Format.Aspect>
  const models = aspects.map((aspect) => ({ aspect, ...modelOf(image, aspect) }))
  const download = (options: Transfer.ImageOptions) =>
    Effect.map(Transfer.download(image, options), (bytes) =>
      options.aspect === "depth" && image.info.format.includes("D24")
        ? bytes.map((byte, at) => (at % 4 === 3 ? 0 : byte))
        : bytes
    )
  yield* Transfer.uploadAll(models.map(({ aspect, whole }) => ({ target: image, data: whole(), aspect, staged })))
  for (const { aspect, levels, whole } of models) {
    sameBytes(yield* download({ aspect, staged }), whole())
    const other = modelOf(image, aspect)
    for (const [mipLevel, { corner, layers, rowsOf }] of levels.slice(0, 3).entries()) {
      const arrayLayer = (mipLevel + 1) % layers.length
      const rows = rowsOf(corner).map(
        ([start, end]) => [start, other.levels[mipLevel].layers[0].subarray(start, end)] as const
      )
      const data = Buffer.concat(rows.map(([, row]) => row))
      const where = { aspect, mipLevel, arrayLayer, ...corner }
      yield* Transfer.upload(image, data, { ...where, staged })
      for (const [start, row] of rows) layers[arrayLayer].set(row, start)
      sameBytes(yield* download({ ...where, staged: !staged }), data)
    }
  }
  for (const { aspect, whole } of models) sameBytes(yield* download({ aspect, staged: !staged }), whole())
}

const rgba = "R8G8B8A8_UNORM"
const attachment = copyable | ImageUsage.DepthStencilAttachment

/** Each is tried where the device supports it, and every device must support at least one of each group. */
const images: Record<string, ReadonlyArray<Shape>> = {
  "mip levels and layers": [{ format: rgba, width: 150, height: 131, mipLevels: 8, arrayLayers: 3 }],
  "a cube": [{ format: "R16G16_UINT", width: 33, height: 33, mipLevels: 2, arrayLayers: 6, flags: 0x10 }],
  "one dimension": [{ format: "R8_UNORM", width: 1001, dimensions: 1, mipLevels: 3, arrayLayers: 2 }],
  "three dimensions, in slices smaller and larger than a lane": [
    { format: rgba, width: 37, height: 41, depth: 29, mipLevels: 3 },
    { format: rgba, width: 150, height: 120, depth: 3 }
  ],
  "rows longer than a lane": [{ format: "R32G32B32A32_UINT", width: 4100, height: 3 }],
  "linear tiling": [
    { format: rgba, width: 131, height: 150, tiling: "linear" },
    { format: "R8_UNORM", width: 7, height: 5, tiling: "linear" }
  ],
  "depth alone": (["D16_UNORM", "D32_SFLOAT", "X8_D24_UNORM_PACK32"] as const).map((format) => ({
    format,
    width: 201,
    height: 167,
    usage: attachment
  })),
  "depth and stencil": (["D32_SFLOAT_S8_UINT", "D24_UNORM_S8_UINT", "D16_UNORM_S8_UINT", "S8_UINT"] as const).map(
    (format) => ({
      format,
      width: 301,
      height: 223,
      mipLevels: 2,
      usage: attachment
    })
  ),
  "compressed blocks, at odd sizes": (
    ["BC1_RGBA_UNORM_BLOCK", "BC7_UNORM_BLOCK", "ETC2_R8G8B8_UNORM_BLOCK", "ASTC_10x6_UNORM_BLOCK"] as const
  ).map((format) => ({ format, width: 411, height: 333, mipLevels: 9, arrayLayers: 2 })),
  "texels of 2, 3, 6 and 12 bytes": (
    ["R5G6B5_UNORM_PACK16", "R8G8B8_UNORM", "R16G16B16_UINT", "R32G32B32_SFLOAT"] as const
  ).flatMap((format) => [
    { format, width: 171, height: 133, mipLevels: 3, usage: copyable },
    { format, width: 171, height: 133, tiling: "linear" as const, usage: copyable }
  ])
}

describe("images keep every texel, through the least staging", () => {
  for (const [name, shapes] of Object.entries(images)) {
    withAllocator(name, leastStaging, function* () {
      let supported = 0
      for (const shape of shapes) {
        for (const staged of shape.tiling === "linear" ? [false, true] : [true]) {
          const image = yield* Resource.createImage({ usage: copyable | ImageUsage.Sampled, ...shape }).pipe(
            Effect.catchTag("FormatNotSupported", () => Effect.succeed(undefined))
          )
          if (image === undefined) continue
          supported++
          yield* exercise(image, staged)
        }
      }
      assert.isAbove(supported, 0)
    })
  }

  withAllocator("when a batch puts them at odd offsets behind buffers", leastStaging, function* () {
    const uploads = []
    for (const [format, length] of [
      ["R8_UNORM", 25 * 25],
      ["R32G32B32A32_UINT", 25 * 25 * 16],
      ["BC1_RGBA_UNORM_BLOCK", 7 * 7 * 8],
      ["D16_UNORM", 25 * 25 * 2]
    ] as const) {
      const image = yield* Resource.createImage({ format, width: 25, height: 25, usage: copyable })
      uploads.push(
        { target: yield* bufferOf(32_767), data: noise(32_767), staged: true },
        { target: image, data: noise(length) }
      )
    }
    yield* Transfer.uploadAll(uploads)
    for (const { data, target } of uploads) sameBytes(yield* Transfer.download(target as Resource.Buffer), data)
  })

  withAllocator("from layout to layout", {}, function* () {
    const usage = copyable | ImageUsage.Sampled | ImageUsage.ColorAttachment
    const image = yield* Resource.createImage({ format: rgba, width: 9, height: 9, usage })
    for (const layout of ["color-attachment", "transfer-dst", "general", "transfer-src", "shader-read-only"] as const) {
      const data = noise(324)
      yield* Transfer.upload(image, data, { layout })
      sameBytes(yield* Transfer.download(image), data)
      assert.strictEqual(image.layout, layout)
    }
  })
})
