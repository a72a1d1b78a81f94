import { describe, expect, it } from "@effect/vitest"
import { readFileSync } from "node:fs"
import { run } from "./run.js"
import { steersTerminal } from "./samples.js"

const commands = ["devices", "inspect", "choose", "supports", "replay", "report"]
const root = (path: string) => readFileSync(new URL(`../../../${path}`, import.meta.url), "utf8")

describe("the command line", () => {
  it.each([[[]], [["--help"]], [["help"]]])("lists the commands for %j", async (words) => {
    const { code, stdout } = await run(words)
    expect(code).toBe(0)
    for (const name of commands) expect(stdout).toContain(`\n  ${name} `)
  })

  it.each(commands)("gives %s a short help with examples, whose options the manual has too", async (name) => {
    const { code, stderr, stdout } = await run([name, "--nonsense", "--help"])
    expect([code, stderr]).toEqual([0, ""])
    expect(stdout).toContain(`Usage: heapwright ${name}`)
    expect(stdout).toMatch(/--json +Print JSON/)
    expect(stdout).toContain(`Examples\n  heapwright ${name}`)
    expect(stdout).not.toMatch(/wizard|log-level|undefined/)
    expect(stdout.split("\n").filter((line) => line.length > 100)).toEqual([])
    for (const flag of stdout.match(/--[a-z-]+/g)!) expect(root("docs/command.md")).toContain(flag)
  })

  it("prints the package's version", async () => {
    expect((await run(["--version"])).stdout).toBe(`${JSON.parse(root("package.json")).version}\n`)
  })

  it.each([
    ["repaly", `There is no command "repaly". Did you mean replay?`],
    ["--json devices", "The command comes before its options."],
    ["devices extra", `The argument "extra" is one too many.`],
    ["devices --json=no", "--json takes no value."],
    ["devices --wizard", `There is no option "--wizard".`],
    ["inspect", "--device is missing."],
    ["inspect --device", "--device needs a value"],
    ["inspect --device --json", "--device needs a value"],
    ["inspect --device=", "--device needs a value"],
    ["inspect --device a --device b", "--device is given twice."],
    ["replay --devcie apple-m1 t", "Did you mean --device?"],
    ["replay --device apple-m1", "TRACE is missing."],
    ["replay --device - -", "cannot both be standard input"],
    ["replay --device apple-m1 --report - t", "--report needs a file"],
    ["replay --device apple-m1 --json 1", `Cannot read "1": no such file or directory.`],
    ["replay --device apple-m1 -- --help", `Cannot read "--help"`],
    ["replay --device apple-m1 .", "it is a folder"],
    ["report --json -o - d", "cannot both go to standard output"],
    ["inspect a --device b", "not both"],
    ["inspect all", `"all" names 28 GPUs. Pick one`],
    ["replay --device all --report p.html t", "--report draws one GPU"],
    ["replay --device apple-m1 --heap-limit lots t", "is not a size such as 512M"],
    ["replay --device apple-m1 --heap-limit 1,5G t", "has a comma in a number"],
    ["replay --device apple-m1 --budget 1=1g -", "There is no heap 1."],
    ["replay --device apple-m1 --fail-on spills t", "Did you mean spill?"],
    ["supports BC7_UNROM_BLOCK", "Did you mean BC7_UNORM_BLOCK?"],
    ["supports R8_UNORM --usage sample", "Did you mean sampled?"],
    ["choose --gpu 0", "--gpu needs --device."],
    ["choose --usage gpu_only", "Did you mean gpu-only?"],
    ["choose --required-flags host-visble", "Did you mean HOST_VISIBLE?"],
    ["choose --memory-type-bits 0x100000000", "not a 32-bit mask"],
    ["choose --usage auto --allow-transfer-instead", "it needs --host-access"],
    ["inspect --device \x1b[2J\u202e", "There is no built-in profile or file"]
  ])("refuses %j on standard error", async (line, message) => {
    const { code, stderr, stdout } = await run(line.split(" "))
    expect([code, stdout]).toEqual([2, ""])
    expect(stderr).toContain(message)
    expect(stderr).not.toMatch(/\n +at /)
    expect(steersTerminal(stderr)).toBe(false)
  })

  it("uses colour on a terminal only, and never in JSON", async () => {
    const words = ["inspect", "--device=apple-m1"]
    expect((await run(words, "", true)).stdout).toContain("\x1b[1m")
    expect((await run(words)).stdout).not.toContain("\x1b")
    expect((await run([...words, "--json"], "", true)).stdout).not.toContain("\x1b")
  })

  it("does not wait for a file to be typed", async () => {
    expect((await run(["inspect", "--device", "-"], "", true)).stderr).toContain("Standard input is a terminal")
  })
})
