import { describe, expect, it } from "@effect/vitest"
import { Format } from "@heapwright/core"
import { readFileSync } from "node:fs"
import * as C from "../../core/test/captures.js"
import { corpus, run, scratch } from "./run.js"
import { blocksIn, landmarkOf } from "./samples.js"

const replay = (capture: string, ...words: Array<string>) =>
  run(["replay", "--device", "rtx-3080-no-rebar", ...words, "-"], capture)
const inspect = (calls: ReadonlyArray<C.Call>) => run(["inspect", "--json", "-"], C.asLines(calls))

describe("a capture", () => {
  it.each(Object.entries(C.layouts))("replays, draws and describes its GPU from %s", async (_, write) => {
    const capture = write(C.sample)
    expect((await replay(capture, "--json")).json()).toMatchObject({
      trace: "Démo",
      frames: 2,
      requests: 3,
      peakLiveBytes: 5296,
      heaps: [{ peakLiveBytes: 4296 }, { peakLiveBytes: 1000 }, { peakLiveBytes: 0 }],
      program: { peakReservedBytes: 12_288, peakBlockCount: 2, allocateCalls: 2 }
    })

    const page = scratch().file("page.html")
    expect((await run(["report", "-o", page, "--json", "-"], capture)).json()).toMatchObject({
      device: "Captured GPU",
      blockCount: 2,
      reservedBytes: 12_288,
      allocationCount: 3,
      usedBytes: 5296,
      frames: 2
    })
    const { map } = landmarkOf(readFileSync(page, "utf8"), "Peak live")
    expect(map.heaps.map(({ size, usedBytes }) => [size, usedBytes])).toEqual([
      [2 ** 33, 4296],
      [2 ** 34, 1000]
    ])
    expect(
      blocksIn(map).map(({ allocations, id, mapped }) => [id, mapped, allocations.map((entry) => entry.slice(0, 5))])
    ).toEqual([
      [
        "10",
        false,
        [
          [0, 4096, "optimal-image", 6, 'sky {"1"} \\ 😀'],
          [4096, 200, "buffer", 130, "#14"]
        ]
      ],
      ["12", true, [[0, 1000, "buffer", 1, "#13"]]]
    ])

    expect((await run(["inspect", "--json", "-"], capture)).json()).toMatchObject({
      name: "Captured GPU",
      deviceType: "discrete",
      memoryHeaps: C.memoryHeaps,
      memoryTypes: C.memoryTypes,
      limits: { ...C.limits, maxMemoryAllocationSize: 2 ** 32 - 4, storageImageSampleCounts: 5 },
      queueFamilies: [{ queueFlags: 4, minImageTransferGranularity: [16, 16, 8] }]
    })
  })

  it("shows the program's own allocator, and what was assumed", async () => {
    const { stdout } = await replay(C.asLines(C.sample))
    expect(stdout).toMatch(
      /Its own allocator +12 KiB reserved[^]*Assumed\n +Sizes and alignments come from the captured driver/
    )
  })

  it("names a resource on the page, however late the program does", async () => {
    const late = C.asLines([
      ...C.opening,
      C.memory(5, 64),
      ...C.buffer(6, 64, 5),
      ...Array(5000).fill(C.present),
      C.named(6, "late")
    ])
    const page = scratch().file("page.html")
    for (const words of [
      ["replay", "--device", "apple-m1", "--report"],
      ["report", "-o"]
    ]) {
      await run([...words, page, "-"], late)
      const { line, map } = landmarkOf(readFileSync(page, "utf8"), "Peak live")
      expect([line, blocksIn(map)[0]!.allocations[0]![4]]).toEqual([C.opening.length + 5, "late"])
    }
  })

  it("is refused as a device unless it states the memory and the limits of the GPU that the program used", async () => {
    const other = [C.gpuProperties(1, "Other"), C.gpuMemory(1)]
    const meta = { name: "SetDeviceMemoryPropertiesCommand", args: { physical_device_id: 2 } }
    for (const [calls, lack] of [
      [[C.gpuMemory(2)], "the limits"],
      [[C.gpuProperties(2, "Used"), meta], "the memory types"]
    ] as const) {
      expect(await inspect([...other, ...calls, C.createDevice])).toMatchObject({
        code: 2,
        stderr: expect.stringContaining(`does not state ${lack}`)
      })
    }
    expect((await inspect(other)).json().name).toBe("Other")
    expect((await run(["inspect", "-"], `My capture:\n${C.asLines(C.sample)}`)).stderr).toContain(
      "other text before it"
    )
  })

  it("takes the heaps that a later version states in a trimmed capture", async () => {
    const args = {
      physical_device_id: 2,
      memory_types: [{ property_flags: "0x00000007", heap_index: 0 }],
      memory_heaps: [{ size: 4096, flags: "0x00000001" }]
    }
    const meta = `${JSON.stringify({ index: 1, meta: { name: "SetDeviceMemoryPropertiesCommand", args } })}\n`
    const { stdout } = await run(["report", "-o", "-", "-"], meta + C.asLines([C.createDevice, C.memory(5, 64)]))
    expect(landmarkOf(stdout, "Peak reserved").map.heaps).toMatchObject([
      { size: 4096, types: [{ flags: ["DEVICE_LOCAL", "HOST_VISIBLE", "HOST_COHERENT"] }] }
    ])
  })

  it("has a table of formats only if the program asked about every one", async () => {
    const asked = Format.all.map((format, index) =>
      C.call("vkGetPhysicalDeviceFormatProperties", {
        physicalDevice: 2,
        format: `VK_FORMAT_${format}`,
        pFormatProperties: { linearTilingFeatures: 0, optimalTilingFeatures: index === 0 ? 0xc001 : 0 }
      })
    )
    expect((await inspect([...C.opening, ...asked])).json().formats).toEqual({ R4G4_UNORM_PACK8: [0, 0xc001] })
    const { formats, notices } = (await inspect([...C.opening, ...asked.slice(0, 3)])).json()
    expect([formats, notices[0]]).toEqual([undefined, expect.stringContaining("3 of 184 formats")])
  })

  it("is refused in binary, with the command that converts it", async () => {
    const file = scratch().file("my game.gfxr", "GFXR\0\0\0\0\x01\0")
    for (const words of [["replay", "--device", "apple-m1"], ["report", "-o", "-"], ["inspect"]]) {
      expect(await run([...words, file])).toMatchObject({
        code: 2,
        stderr: expect.stringContaining(`gfxrecon-convert --output capture.json '${file}'`)
      })
    }
  })

  it("never ends in a bug, however it is damaged", async () => {
    const texts = Object.values(C.layouts).map((write) => write(C.sample))
    const commands = [["replay", "--device", "apple-m1"], ["report", "-o", "-"], ["inspect"]]
    const codes = new Set<number>()
    for (let seed = 1; seed <= 150; seed++) {
      const { code, stderr } = await run([...commands[seed % 3]!, "-"], C.mutate(texts[seed % texts.length]!, seed))
      expect(code, `seed ${seed}: ${stderr}`).not.toBe(3)
      codes.add(code)
    }
    expect([...codes]).toEqual(expect.arrayContaining([0, 2]))
  })

  it.for([
    ["vkcube", 777_792, 777_792, 0],
    ["warzone-trimmed", 27_026_792, 104_349_696, 2]
  ] as const)("of %s has the peaks that the corpus states", async ([name, live, reserved, asDevice], { skip }) => {
    skip(!corpus, "needs HEAPWRIGHT_CORPUS")
    const file = `${corpus}/captures/${name}.jsonl.gz`
    expect((await run(["replay", "--device", "mali-g52", "--json", file])).json()).toMatchObject({
      peakLiveBytes: live,
      program: { peakReservedBytes: reserved }
    })
    expect((await run(["inspect", file])).code).toBe(asDevice)
  })
})
