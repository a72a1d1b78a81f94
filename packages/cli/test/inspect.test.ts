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
