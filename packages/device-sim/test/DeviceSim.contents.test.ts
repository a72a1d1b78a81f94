import { assert, describe, it } from "@effect/vitest"
import { FastCheck } from "effect"
import { copyBuffer, GiB, MiB, pattern, profile, rig, run, Type } from "./rig.js"

const same = assert.deepStrictEqual
const differs = assert.notDeepEqual

describe.each([
  ["write", (view, offset, bytes) => view.write(offset, bytes)],
  ["unsafeBytes", (view, offset, bytes) => view.unsafeBytes(offset, bytes.length).set(bytes)]
])("host writes through %s", (_, put) => {
  it("reach the device at once on coherent memory, and the other way too", () => {
    const r = rig()
    const m = r.mapped(Type.coherent)
    put(m.view, 16000, pattern(1000))
    same(run(r.sim.read(m.range(16000, 1000))), pattern(1000))
    run(r.sim.write(m.range(16000, 1000), pattern(1000, 1)))
    same(m.read(16000, 1000), pattern(1000, 1))
    same(r.hazards(), [])
  })

  it("reach the device only through a flush of their atoms on other memory", () => {
    const r = rig()
    const m = r.mapped(Type.cached)
    put(m.view, 4096, pattern(128))
    same(m.read(4096, 128), pattern(128))
    m.flush(4096, 64)
    same(run(r.sim.read(m.range(4096, 64))), pattern(64))
    same(r.hazards(), [])
    differs(run(r.sim.read(m.range(4096, 128))), pattern(128))
    same(r.hazards(), [["unflushed-read", 4160, 64]])
  })

  it("are not flushed by an unmap, and can be flushed through the next mapping", () => {
    const r = rig()
    const m = r.mapped(Type.cached)
    put(m.view, 0, pattern(64))
    r.device.unmapMemory(m.memory)
    differs(run(r.sim.read(m.range(0, 64))), pattern(64))
    r.device.mapMemory(m.range(0, 64))
    m.flush()
    same(run(r.sim.read(m.range(0, 64))), pattern(64))
    same(r.hazards(), [["unflushed-read", 0, 64]])
  })

  it("arrive unflushed in early-flush mode, which is a hazard all the same", () => {
    const r = rig({ earlyFlush: true })
    const m = r.mapped(Type.cached)
    put(m.view, 0, pattern(64))
    same(run(r.sim.read(m.range(0, 64))), pattern(64))
    same(r.hazards(), [["unflushed-read", 0, 64]])
  })

  it("are written back by whole atoms, and clean atoms are left alone", () => {
    const r = rig()
    const m = r.mapped(Type.cached)
    run(r.sim.write(m.range(0, 128), pattern(128)))
    put(m.view, 0, pattern(8, 9))
    m.flush()
    const seen = run(r.sim.read(m.range(0, 128)))
    same(seen.slice(0, 8), pattern(8, 9))
    differs(seen.slice(8, 64), pattern(128).slice(8, 64))
    same(seen.slice(64), pattern(128).slice(64))
  })

  it("are destroyed on both sides by an invalidate before their flush", () => {
    const r = rig()
    const m = r.mapped(Type.cached)
    put(m.view, 64, pattern(32))
    m.flush()
    put(m.view, 64, pattern(32, 1))
    m.invalidate()
    same(r.hazards(), [["invalidate-unflushed", 64, 32]])
    for (const seen of [m.read(64, 32), run(r.sim.read(m.range(64, 32)))]) {
      differs(seen, pattern(32))
      differs(seen, pattern(32, 1))
    }
  })

  it("count when they repeat the host's last value over the device's", () => {
    const r = rig()
    const m = r.mapped(Type.cached)
    for (let frame = 0; frame < 3; frame++) {
      put(m.view, 0, new Uint8Array(64))
      m.flush()
      same(run(r.sim.read(m.range(0, 64))), new Uint8Array(64))
      run(r.sim.write(m.range(0, 64), pattern(64)))
    }
    same(r.hazards(), [])
  })

  it("count when some happen to equal the poison, even with atoms of one byte", () => {
    for (const overDeviceWrites of [false, true]) {
      const r = rig({}, { limits: { ...profile.limits, nonCoherentAtomSize: 1 } })
      const m = r.mapped(Type.cached)
      const poison = m.read(100, 64)
      const bytes = poison.map((byte, at) => ([0, 30, 31, 63].includes(at) ? byte : byte + 1))
      if (overDeviceWrites) run(r.sim.write(m.range(0, 256), new Uint8Array(256)))
      put(m.view, 100, bytes)
      m.flush()
      same(run(r.sim.read(m.range(100, 64))), bytes)
      same(r.hazards(), [])
    }
  })

  it("match a plain array under any correctly synchronised sequence", () => {
    const size = 50_000
    const step = FastCheck.record({
      by: FastCheck.constantFrom("host", "other host path", "device"),
      offset: FastCheck.nat(size - 4),
      length: FastCheck.oneof(FastCheck.integer({ min: 4, max: 80 }), FastCheck.integer({ min: 4, max: size })),
      seed: FastCheck.nat(255)
    })
    const setup = FastCheck.tuple(
      FastCheck.constantFrom(Type.coherent, Type.cached),
      FastCheck.constantFrom(1, 48, 256, 32768),
      FastCheck.boolean()
    )
    const property = FastCheck.property(setup, FastCheck.array(step), ([type, atom, earlyFlush], steps) => {
      const r = rig({ earlyFlush }, { limits: { nonCoherentAtomSize: atom } })
      const m = r.mapped(type, size)
      const model = pattern(size)
      put(m.view, 0, model)
      m.flush()
      for (const { by, length, offset, seed } of steps) {
        const bytes = pattern(Math.min(length, size - offset), seed)
        const first = Math.floor(offset / atom) * atom
        const atoms = [first, Math.min(Math.ceil((offset + bytes.length) / atom) * atom, size) - first]
        model.set(bytes, offset)
        if (by === "device") run(r.sim.write(m.range(offset, bytes.length), bytes))
        else if (by === "host") put(m.view, offset, bytes)
        else m.view.write(offset, bytes)
        m[by === "device" ? "invalidate" : "flush"](...atoms)
      }
      assert.strictEqual(Buffer.compare(run(r.sim.read(m.range(0, size))), model), 0)
      assert.strictEqual(Buffer.compare(m.read(0, size), model), 0)
      same(r.hazards(), [])
    })
    FastCheck.assert(property, { seed: 1, numRuns: 60 })
  })
})

describe("device writes", () => {
  it("reach the host only through an invalidate, which a new mapping is not", () => {
    const r = rig()
    const m = r.mapped(Type.cached)
    run(r.sim.write(m.range(128, 64), pattern(64)))
    r.device.unmapMemory(m.memory)
    const view = r.device.mapMemory(m.range(64, 1024))
    const seen = new Uint8Array(128)
    view.read(0, seen)
    differs(seen.slice(64), pattern(64))
    differs(view.unsafeBytes(64, 64), pattern(64))
    m.invalidate(128, 64)
    view.read(0, seen)
    same(seen.slice(64), pattern(64))
    same(view.unsafeBytes(64, 64), pattern(64))
    same(r.hazards(), [["stale-read", 128, 64]])
  })
})

describe("undefined bytes", () => {
  it("are poison, which only the device may not read", () => {
    const r = rig()
    const m = r.mapped(Type.coherent)
    assert.notInclude([...m.read(0, 20000)], 0)
    m.view.write(0, pattern(10))
    same(r.hazards(), [])
    run(r.sim.read(m.range(0, 40000)))
    same(r.hazards(), [["unwritten-read", 10, 39990]])
  })

  it("stay undefined in a window that nobody wrote", () => {
    const r = rig()
    const m = r.mapped(Type.coherent)
    m.view.unsafeBytes(0, 256).fill(0, 0, 100)
    run(r.sim.read(m.range(0, 256)))
    same(r.hazards(), [["unwritten-read", 100, 156]])
  })

  it("do not show what freed memory held", () => {
    const r = rig()
    const first = r.mapped(Type.coherent)
    first.view.write(0, pattern(64))
    r.device.freeMemory(first.memory)
    differs(r.mapped(Type.coherent).read(0, 64), pattern(64))
  })

  it("come back with renew, which leaves the values for the host", () => {
    const r = rig()
    const m = r.mapped(Type.cached)
    m.view.write(0, pattern(128))
    m.flush()
    r.device.diagnostics.renew(m.memory, 32, 64)
    m.invalidate()
    same(m.read(0, 128), pattern(128))
    same(r.hazards(), [])
    same(run(r.sim.read(m.range(0, 128))), pattern(128))
    same(r.hazards(), [["unwritten-read", 32, 64]])
  })

  it("are defined by a window that writes what they held before a renew", () => {
    const r = rig()
    const m = r.mapped(Type.coherent)
    m.view.write(0, pattern(128))
    r.device.diagnostics.renew(m.memory, 0, 128)
    m.view.unsafeBytes(0, 128).set(pattern(128))
    run(r.sim.read(m.range(0, 128)))
    same(r.hazards(), [])
  })
})

describe("windows", () => {
  it.each([Type.coherent, Type.cached])("alias each other, read and write on type %i", (type) => {
    const m = rig().mapped(type)
    m.view.write(16380, pattern(8))
    const small = m.view.unsafeBytes(16380, 8)
    const large = m.view.unsafeBytes(0, 60000)
    same(small, pattern(8))
    large.set(pattern(8, 1), 16380)
    same(small, pattern(8, 1))
    small.set(pattern(8, 2))
    same(m.read(16380, 8), pattern(8, 2))
    m.view.write(16380, pattern(8, 3))
    same(large.slice(16380, 16388), pattern(8, 3))
  })

  it("can be the source or the target of an overlapping write or read", () => {
    const m = rig().mapped(Type.coherent)
    m.view.write(0, pattern(40000))
    m.view.write(100, m.view.unsafeBytes(0, 40000))
    same(m.read(100, 40000), pattern(40000))
    m.view.read(100, m.view.unsafeBytes(200, 40000))
    same(m.read(200, 40000), pattern(40000))
  })
})

describe("large memory", () => {
  it.each([Type.coherent, Type.cached])("maps 8 GiB of type %i with exact offsets", (type) => {
    const r = rig()
    const m = r.mapped(type, 8 * GiB)
    const offsets = [0, 2 ** 31 - 8, 2 ** 32 + 64, 8 * GiB - 16]
    offsets.forEach((offset, seed) => m.view.write(offset, pattern(16, seed)))
    m.view.unsafeBytes(5 * GiB + 64, 16).set(pattern(16, 4))
    m.flush()
    for (const [seed, offset] of [...offsets, 5 * GiB + 64].entries()) {
      same(run(r.sim.read(m.range(offset, 16))), pattern(16, seed))
    }
  })

  it("has windows in an object that no host can reserve whole, except across a multiple of 1 GiB", () => {
    const heap = { size: 2 ** 52, flags: 1 }
    const r = rig({}, { memoryHeaps: [heap, heap], limits: {} })
    const m = r.mapped(Type.coherent, 2 ** 52)
    m.view.unsafeBytes(2 ** 51 + 8, 16).set(pattern(16))
    same(m.view.unsafeBytes(2 ** 51, 24).slice(8), pattern(16))
    same(run(r.sim.read(m.range(2 ** 51 + 8, 16))), pattern(16))
    assert.throws(() => m.view.unsafeBytes(GiB - 1, 2), RangeError, "cannot cross a multiple of 1 GiB")
  })

  it("reserves, maps, flushes and relocates 24 GiB in under 50 MiB", () => {
    const before = process.memoryUsage()
    const r = rig()
    const [source, target] = [
      r.boundBuffer({ size: 12 * GiB }, Type.cached),
      r.boundBuffer({ size: 12 * GiB }, Type.cached)
    ]
    for (const buffer of [source, target]) {
      r.device.mapMemory(buffer).write(GiB, pattern(16))
      r.device.flushRanges([buffer])
    }
    r.execute(copyBuffer(source, target, { relocation: true, size: 2 * GiB }))
    assert.strictEqual(run(r.sim.counters).liveBytes, 24 * GiB)
    const after = process.memoryUsage()
    assert.isBelow(after.arrayBuffers - before.arrayBuffers, MiB)
    assert.isBelow(after.heapUsed - before.heapUsed, 49 * MiB)
  })
})

describe("hazards in the user's terms", () => {
  const occupants = [
    { name: "before", origin: undefined, offset: 0, size: 256 },
    { name: 'mesh\u001b[2J"\u202e', origin: "scene.ts:12:3", offset: 256, size: 256 }
  ]

  it("name the allocation, its origin and the bytes within it, until the allocator detaches", () => {
    const r = rig()
    const m = r.mapped(Type.cached)
    const detach = r.device.diagnostics.attach((memory) => (memory === m.memory ? occupants : []))
    m.view.write(300, pattern(20))
    run(r.sim.read(m.range(300, 20)))
    same(run(r.sim.live).memory[0].allocations, occupants)
    detach()
    run(r.sim.read(m.range(300, 20)))
    const [named, unnamed] = run(r.sim.hazards)
    same(named.allocations, [{ ...occupants[1], offset: 44, size: 20 }])
    assert.match(named.message, /never flushed: bytes \[44, 64\) of the allocation "mesh.*made at scene\.ts:12:3/)
    assert.match(named.message, /^[ -~]+$/)
    same(unnamed.allocations, [])
    assert.include(unnamed.message, "bytes [300, 320) of memory")
  })
})
