import { describe, expect, it } from "@effect/vitest"
import { readFileSync } from "node:fs"
import { corpus, run, scratch } from "./run.js"
import { hostileName, profile, steersTerminal } from "./samples.js"

const inspect = (input: unknown, ...words: Array<string>) =>
  run(["inspect", "--device", "-", ...words], JSON.stringify(input))

describe("heapwright inspect", () => {
  it("shows heaps, types, limits, broken rules and traits", async () => {
    const { code, stdout } = await run(["inspect", "--device", "mali-g720"])
    expect(code).toBe(0)
    expect(stdout).toMatch(/1 +100 MiB +DEVICE_LOCAL/)
    expect(stdout).toMatch(/1 +0 +DEVICE_LOCAL \| HOST_VISIBLE \| HOST_CACHED/)
    expect(stdout).toMatch(/maxMemoryAllocationCount +16,384/)
    expect(stdout).toContain("Broken rules\n  none")
    expect(stdout).toContain("non-coherent-memory")
    expect((await run(["inspect", "--device", "apple-m1"])).stdout).toContain("Type 2 must come before type 1")
  })

  it("shows the traits of buffers and images, and picks GPUs by them", async () => {
    const deck = ["inspect", "--device", "steam-deck-radv"]
    expect((await run(deck)).stdout).toContain("no-d24-stencil")
    expect((await run([...deck, "--json"])).json().resourceTraits).toContain("no-d24-stencil")
    const { stderr } = await run(["inspect", "--device", "no-d24-stencil"])
    expect(stderr).toContain('"no-d24-stencil" names 10 GPUs')
  })

  it("shows queue families, formats and the limits of images, and never rounds a limit", async () => {
    const gpu = {
      ...profile("Small"),
      limits: { maxMemoryAllocationSize: 4_292_870_144, maxImageDimension2D: 16_384, storageImageSampleCounts: 5 },
      queueFamilies: [{ queueFlags: 4, minImageTransferGranularity: [16, 16, 8] }],
      formats: { D16_UNORM: [0, 0x200], BC7_UNORM_BLOCK: [1, 0x8001] }
    }
    const { stdout } = await inspect(gpu)
    for (const row of [
      /maxMemoryAllocationSize +4,292,870,144 bytes\n/,
      /maxImageDimension2D +16,384\n/,
      /storageImageSampleCounts +1, 4\n/,
      /0 +16×16×8 +TRANSFER\n/,
      /transfer-dst +1 of 184 +0 of 184\n/,
      /attachments: D16_UNORM\n.*BC 1 of 16; ETC2 and EAC 0 of 10/
    ]) {
      expect(stdout).toMatch(row)
    }
    expect((await inspect(gpu, "--formats")).stdout).toMatch(
      /BC7_UNORM_BLOCK +optimal +transfer-dst, sampled\n +BC7_UNORM_BLOCK +linear +sampled\n/
    )
    expect((await inspect(profile("Bare"))).stdout).toContain("Formats\n  not known")
  })

  it("takes a file without --device, and one of this machine's GPUs by name", async ({ skip }) => {
    const file = scratch().file("gpu.json", JSON.stringify(profile("Filed")))
    expect((await run(["inspect", file, "--json"])).json().name).toBe("Filed")
    const { gpuError, gpus } = (await run(["devices", "--json"])).json()
    skip(gpuError !== null, `needs a Vulkan driver: ${gpuError}`)
    const { name } = gpus[0]
    expect((await run(["inspect", "--json", "--gpu", "0", "--device", name.toUpperCase()])).json().name).toBe(name)
  })

  it("prints JSON that --device reads back", async () => {
    const first = await run(["inspect", "--device", "tegra-k1-granularity-128k", "--json"])
    expect(first.json().traits).toContain("large-granularity")
    const second = await run(["inspect", "--json", "--device", scratch().file("gpu.json", first.stdout)])
    expect(second.json()).toEqual(first.json())
  })

  it.each([
    ["maliG720", "mali-g720"],
    ["mali-g270", "mali-g720"],
    ["4090", "rtx-4090-rebar"],
    ["Steam Deck", "steam-deck-radv"]
  ])("suggests the nearest profile for %s", async (typed, meant) => {
    expect((await run(["inspect", "--device", typed])).stderr).toMatch(new RegExp(`Did you mean .*${meant}`))
  })

  it("suggests nothing when nothing is near", async () => {
    expect((await run(["inspect", "--device", "vulkaninfo.txt"])).stderr).not.toContain("Did you mean")
  })

  it("lists a file's GPUs until --gpu picks one", async () => {
    const gpus = [profile("Radeon RX 580"), profile("Radeon 780M"), profile("llvmpipe")]
    for (const words of [[], ["--gpu", "radeon"], ["--gpu", "5"], ["--gpu", "-1"]]) {
      const { code, stderr } = await inspect(gpus, ...words)
      expect(code).toBe(2)
      expect(stderr).toMatch(/--gpu 0 +Radeon RX 580.*\n +--gpu 1 +Radeon 780M.*\n +--gpu 2 +llvmpipe/)
    }
    for (const wanted of ["1", "780", "radeon 7"]) {
      expect((await inspect(gpus, "--json", "--gpu", wanted)).json().name).toBe("Radeon 780M")
    }
  })

  it("keeps a file's text as text", async () => {
    const hostile = { ...profile(hostileName), source: hostileName, notices: [hostileName] }
    const json = await inspect(hostile, "--json")
    expect(json.json().source).toBe(hostileName)
    const list = await inspect([hostile, hostile])
    expect(list.stderr.split("\n")).toHaveLength(4)
    for (const text of [json.stdout, (await inspect(hostile)).stdout, list.stderr]) {
      expect(text).toContain("</script>")
      expect(steersTerminal(text)).toBe(false)
    }
  })

  it("refuses a name that is too long to show", async () => {
    expect((await inspect(profile("x".repeat(70_000)))).stderr).toContain("limit of 65,536 characters")
  })

  it("refuses an endless input", async () => {
    const chunk = Buffer.alloc(2 ** 20, " ")
    const endless = { [Symbol.iterator]: () => ({ next: () => ({ value: chunk, done: false }) }) }
    expect((await run(["inspect", "--device", "-"], endless)).stderr).toContain("larger than the limit of 64 MiB")
  })

  it("reads every GPU of the corpus's reports", async ({ skip }) => {
    skip(!corpus, "needs HEAPWRIGHT_CORPUS")
    const answers = JSON.parse(readFileSync(`${corpus}/reports/expected.json`, "utf8"))
    expect(Object.keys(answers)).not.toEqual([])
    for (const [file, gpus] of Object.entries<"error" | Array<{ memoryTypes: unknown }>>(answers)) {
      const words = ["inspect", "--json", "--device", `${corpus}/reports/${file}`]
      if (gpus === "error") expect((await run(words)).code, file).toBe(2)
      else {
        for (const [index, { memoryTypes }] of gpus.entries()) {
          expect((await run([...words, "--gpu", `${index}`])).json().memoryTypes, file).toEqual(memoryTypes)
        }
      }
    }
  })
})
