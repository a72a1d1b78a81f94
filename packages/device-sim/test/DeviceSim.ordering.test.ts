import { assert, describe, it } from "@effect/vitest"
import { copyBuffer, fromImage, pattern, rig, run, toImage, Type } from "./rig.js"

const same = assert.deepStrictEqual

/** One mapped memory object, and ways to bind aliases in it. */
const shared = (type = Type.coherent) => {
  const r = rig()
  const m = r.mapped(type)
  const data = r.boundBuffer()
  run(r.sim.write(data, pattern(1024)))
  const alias = (noun, changes, offset = 0) => {
    const handle = r[noun.toLowerCase()](changes)
    r.device[`bind${noun}`](handle, { memory: m.memory, offset, aliased: true })
    return { handle, size: 1024 }
  }
  const change = (image, from, to) => r.transition(image.handle, from, to)
  return {
    ...r,
    m,
    data,
    change,
    buffer: (changes, offset) => alias("Buffer", changes, offset),
    image: (changes, offset) => alias("Image", changes, offset),
    upload: (image, from = "undefined", to = "general") => [
      change(image, from, "transfer-dst"),
      toImage(data, image),
      change(image, "transfer-dst", to)
    ],
    download: (image) => [
      change(image, "general", "transfer-src"),
      fromImage(image, r.boundBuffer()),
      change(image, "transfer-src", "general")
    ],
    found: () => run(r.sim.hazards).flatMap(({ offset, size, variant }) => (variant ? [[variant, offset, size]] : []))
  }
}

describe.each([
  ["write", Type.coherent, (view, offset, bytes) => view.write(offset, bytes)],
  ["a window", Type.coherent, (view, offset, bytes) => view.unsafeBytes(0, 4096).set(bytes, offset)],
  ["a window on cached memory", Type.cached, (view, offset, bytes) => view.unsafeBytes(0, 4096).set(bytes, offset)]
])("a host write through %s", (_, type, write) => {
  const part = { size: 8 }
  const works = {
    "a copy's source": (s) => s.device.submit([copyBuffer(s.buffer(), s.data, { ...part, sourceOffset: 8 })]),
    "a copy's target": (s) => s.device.submit([copyBuffer(s.data, s.buffer(), { ...part, targetOffset: 8 })]),
    "a fill": (s) => s.device.submitFill({ buffer: s.buffer().handle, offset: 8, size: 8, value: 1 }),
    "a pretend read": (s) => run(s.sim.submit({ reads: [s.m.range(8, 8)] })),
    "a pretend write": (s) => run(s.sim.submit({ writes: [{ range: s.m.range(8, 64), bytes: pattern(8) }] }))
  }
  const bytes = (length, value) => new Uint8Array(length).fill(value)

  it.each(Object.keys(works))("is a hazard under %s, and not before, beside or after it", (work) => {
    const s = shared(type)
    write(s.m.view, 0, bytes(64, 0))
    const fence = works[work](s)
    write(s.m.view, 0, bytes(8, 1))
    write(s.m.view, 16, bytes(8, 1))
    run(s.sim.complete(fence))
    write(s.m.view, 0, bytes(64, 2))
    works[work](s)
    same(s.found(), [])
    write(s.m.view, 12, bytes(20, 3))
    run(s.sim.completeAll)
    same(s.found(), [["host-write", 12, 4]])
    same(run(s.sim.hazards).find(({ variant }) => variant).kind, "missing-barrier")
  })

  it("is seen while the work is still pending, once, also under a transition", () => {
    const s = shared(type)
    s.device.submit([s.change(s.image({ tiling: "linear" }), "preinitialized", "general")])
    write(s.m.view, 4, bytes(4, 0))
    same(s.found(), [["host-write", 4, 4]])
    run(s.sim.completeAll)
    same(s.found().length, 1)
  })

  it("to the source of a relocation is none, but those bytes do not arrive", () => {
    const s = shared(type)
    write(s.m.view, 0, bytes(64, 0))
    s.m.flush()
    s.device.submit([
      copyBuffer(s.buffer(), s.data, { sourceOffset: 8, targetOffset: 100, size: 56, relocation: true })
    ])
    write(s.m.view, 16, bytes(4, 1))
    run(s.sim.completeAll)
    same(s.hazards(), [])
    run(s.sim.read(s.data))
    same(s.hazards(), [["unwritten-read", 108, 4]])
  })

  it("is none under work that only holds the memory, or that was lost", () => {
    const s = shared(type)
    run(s.sim.submit({ uses: [s.m.range(0, 64)], reads: [s.m.range(8, 0), s.m.range(64, 8)] }))
    write(s.m.view, 0, bytes(64, 0))
    run(s.sim.loseDevice)
    write(s.m.view, 64, bytes(8, 0))
    same(s.found(), [])
  })

  it("overwrites an optimal image, unless it came before the image's first transition", () => {
    const s = shared(type)
    const image = s.image()
    write(s.m.view, 0, bytes(64, 0))
    s.execute(...s.upload(image))
    s.execute(...s.download(image))
    same(s.found(), [])
    write(s.m.view, 8, bytes(8, 1))
    s.execute(...s.download(image))
    same(s.found(), [["overwritten-image", 8, 8]])
  })
})

describe("an image whose alias was written", () => {
  const writes = {
    "a copy to a buffer": (s) => s.execute(copyBuffer(s.data, s.buffer())),
    "a fill": (s) => s.device.submitFill({ buffer: s.buffer().handle, offset: 0, size: 1024, value: 0 }),
    "an upload to an image that is made alike, but not as an alias": (s) => s.execute(...s.upload(s.image())),
    "a transition of another image": (s) => s.execute(s.change(s.image({ width: 16 }), "undefined", "general"))
  }

  it.each(Object.keys(writes))("by %s must start again from undefined", (write) => {
    const s = shared()
    const image = s.image()
    s.execute(...s.upload(image))
    writes[write](s)
    s.execute(...s.upload(image), ...s.download(image))
    same(s.hazards(), [])
    writes[write](s)
    s.execute(...s.upload(image, "general"), ...s.download(image))
    same([s.found(), s.hazards()], [[["overwritten-image", 0, 512]], [["overlap", 0, 512]]])
  })

  it("cannot be copied in the layout that it had", () => {
    const s = shared()
    const image = s.image()
    s.execute(...s.upload(image, "undefined", "transfer-src"), copyBuffer(s.data, s.buffer(), { size: 100 }))
    s.execute(fromImage(image, s.data))
    same(s.found(), [["overwritten-image", 0, 100]])
  })

  it("destroys the alias's bytes with a closing transition that comes too late", () => {
    const s = shared()
    const [open, copy, close] = s.upload(s.image())
    const toAlias = copyBuffer(s.data, s.buffer())
    s.execute(open, copy, close, toAlias)
    same([s.m.read(0, 1024), s.hazards()], [pattern(1024), []])
    s.execute(open, copy, { _tag: "Barrier" }, toAlias, close)
    same(s.found(), [["late-transition", 0, 512]])
    assert.notDeepEqual(s.m.read(0, 512), pattern(512))
  })

  it("is reported once when the alias is an image, and not for a submit that failed", () => {
    const s = shared()
    const [first, second] = [s.upload(s.image()), s.upload(s.image({ width: 16 }))]
    const commands = [first[0], first[1], second[0], second[1], first[2], second[2]]
    run(s.sim.failCall({ call: "submit" }))
    same([s.device.submit(commands), s.found()], ["OutOfDeviceMemory", []])
    s.execute(...commands)
    same(s.found(), [["late-transition", 0, 512]])
  })
})

describe("an image stays valid", () => {
  it("when a buffer over the whole block is written beside it, or is read", () => {
    const s = shared()
    const [image, block] = [s.image({}, 1024), s.buffer({ size: 65536 })]
    s.execute(...s.upload(image), copyBuffer(s.data, block), copyBuffer(s.data, block, { targetOffset: 1536 }))
    s.execute(copyBuffer(block, s.data, { size: 1024, sourceOffset: 1024, relocation: true }), ...s.download(image))
    same(s.hazards(), [])
  })

  it("when its twin, made alike with ImageCreate.Alias, writes it and gives it a layout", () => {
    const s = shared()
    const [image, twin] = [s.image({ flags: 0x400 }), s.image({ flags: 0x400 })]
    s.execute(...s.upload(image))
    s.execute(...s.download(twin), ...s.upload(twin, "general"), ...s.download(image))
    same(s.hazards(), [])
    s.execute(...s.upload(s.image({ flags: 0x400, usage: 0x7 })), s.change(image, "general", "transfer-src"))
    same(s.found(), [["overwritten-image", 0, 512]])
  })

  it("when it is linear and general, and a buffer or the host writes it", () => {
    const s = shared()
    const image = s.image({ tiling: "linear" })
    s.execute(...s.upload(image), copyBuffer(s.data, s.buffer()))
    s.m.view.write(0, pattern(16))
    s.execute(...s.download(image))
    same(s.hazards(), [])
  })

  it("when a pretend shader writes it", () => {
    const s = shared()
    const image = s.image()
    s.execute(...s.upload(image))
    run(s.sim.submit({ writes: [{ range: s.m.range(0, 512), bytes: pattern(512) }] }))
    s.execute(...s.download(image))
    same(s.hazards(), [])
  })
})
