import { describe, expect, it } from "@effect/vitest"
import * as Either from "effect/Either"
import { DeviceReport } from "heapwright/core"
import { jsonNames, memory, read, refusal, report, reportNames, sections, textNames } from "./DeviceReport.fixtures.js"

const crlf = (text: string) => text.replaceAll("\n", "\r\n")
const utf16 = (text: string) => Buffer.from(text, "utf16le")
const utf32 = (text: string) => Buffer.from(Uint32Array.from(text, (character) => character.codePointAt(0)!).buffer)

const encodings: Record<string, (text: string) => string | Uint8Array | ArrayBuffer> = {
  "UTF-8 with a mark": (text) => Buffer.from(`\ufeff${text}`),
  "PowerShell's UTF-16": (text) => utf16(`\ufeff${crlf(text)}`),
  "UTF-16 without a mark": utf16,
  "big-endian UTF-16": (text) => utf16(`\ufeff${text}`).swap16(),
  "big-endian UTF-16 without a mark": (text) => utf16(text).swap16(),
  "UTF-32": (text) => utf32(`\ufeff${text}`),
  "big-endian UTF-32 without a mark": (text) => utf32(text).swap32(),
  "an ArrayBuffer": (text) => new TextEncoder().encode(text).buffer as ArrayBuffer
}

const forms: typeof encodings = {
  ...encodings,
  "text with a mark": (text) => `\ufeff${text}`,
  "UTF-16 that was read as UTF-8": (text) => utf16(`\ufeff${crlf(text)}`).toString("utf8"),
  "UTF-16 appended to ASCII": (text) => Buffer.concat([Buffer.from("log\n"), utf16(text)]),
  CRLF: crlf,
  "CR CR LF": (text) => crlf(crlf(text)),
  CR: (text) => text.replaceAll("\n", "\r"),
  "a legacy code page": (text) => Buffer.from(`C:\\Users\\J\xf6rg> type report\n${text}`, "latin1"),
  "colour codes": (text) => `\x1b]0;title\x07\x1b[?2004l${text.replace(/\w+/g, "\x1b[1;32m$&\x1b[0m\x1b[K")}`,
  "prompts above and below": (text) => `[me@host ~]$ cat "report"\n${text}{me}$ `,
  "Android's prompt": (text) => `:/ $ cmd gpu vkjson\n${text}:/ $ `,
  "a Markdown fence": (text) => `It fails, see [this](x):\n\n\`\`\`json\n${text}\n\`\`\`\nThanks!`,
  "no indentation": (text) => text.replace(/^[ \t]+/gm, ""),
  "no-break spaces": (text) => text.replace(/[ \t]/g, "\u00a0"),
  "double spacing": (text) => text.replaceAll("\n", "\n\n"),
  "no last line end": (text) => text.trimEnd()
}

describe("a file as people save it", () => {
  it.each(Object.entries(forms))("reads the same with %s", (_, save) => {
    for (const name of reportNames) expect(read(save(report(name))), name).toEqual(read(report(name)))
  })

  it.each(["> ", "2024-05-01T10:00:00.123Z "])("reads vulkaninfo's text with %j before each line", (margin) => {
    for (const name of textNames) expect(read(report(name).replace(/^/gm, margin)), name).toEqual(read(report(name)))
  })

  it.each([
    ["strings", (digits: string) => `"${digits}"`],
    ["hexadecimal strings", (digits: string) => `"0X${Number(digits).toString(16).toUpperCase()}"`],
    ["bare hexadecimal", (digits: string) => `0x${Number(digits).toString(16)}`]
  ])("reads the same with numbers as %s", (_, spell) => {
    for (const name of jsonNames) {
      expect(read(report(name).replace(/(?<=": )[\d.]+/g, spell)), name).toEqual(read(report(name)))
    }
  })

  it.each(Object.entries(encodings))("keeps every character of a name in %s", (_, save) => {
    expect(read(save(report("devsim.json").replace("Example", "显卡® 🎮")))[0]?.name).toBe("显卡® 🎮 GPU 9000")
  })

  it("keeps a UTF-8 name beside a stray byte, and gives a notice for a name in a code page", () => {
    const text = report("vkjson.json").replace("Example", "Exämple®")
    expect(read(Buffer.concat([Buffer.of(0xe9, 10), Buffer.from(text)]))[0]?.name).toBe("Exämple® GPU 9000")
    expect(read(Buffer.from(text, "latin1"))).toMatchObject([
      { name: "Exämple® GPU 9000", notices: [expect.stringContaining("Windows-1252")] }
    ])
  })
})

describe("an excerpt", () => {
  it.each(textNames)("of %s with only the memory section gives that memory", (name) => {
    const { text } = sections(report(name))[0]!
    const headless = text.split("\n").slice(2).join("\n")
    const excerpts = [`${text}\n`, `${headless}\n`, `\`\`\`\n${text}\n\`\`\``, `${text}\nme@host:~$ `]
    // Only the first layout ends in a bare number, which may have been longer.
    for (const excerpt of name.includes("1.0.5") ? excerpts : [...excerpts, text]) {
      expect(read(excerpt)).toMatchObject([memory])
    }
  })

  it("may be members copied out of a JSON object", () => {
    const members = JSON.stringify(memory, null, 2).slice(1, -1)
    for (const excerpt of [members, `"memory": {${members}},`, `"VkPhysicalDeviceMemoryProperties": {${members}}\n}`]) {
      expect(read(excerpt)).toMatchObject([memory])
    }
  })
})

describe("a file that is cut off", () => {
  it.each(textNames)("is refused at every byte of each memory section of %s", (name) => {
    const text = report(name)
    for (const { end, start } of sections(text)) {
      for (let cut = start; cut <= end; cut++) {
        const problem = cut < start + "VkPhysicalDeviceMemoryProperties".length ? /truncated|no-memory/ : /truncated/
        expect(refusal(text.slice(0, cut)).problem, `at ${cut}`).toMatch(problem)
      }
    }
  })

  it.each(textNames)("never gives less memory from an excerpt of %s, whatever follows the cut", (name) => {
    const { text } = sections(report(name))[0]!
    // With no second form of the number to compare, a line end vouches for the last size of the first layout.
    const end = name.includes("1.0.5") ? text.lastIndexOf("=") : text.length
    for (const tail of ["", "\n", "\n```\n"]) {
      for (let cut = 0; cut < (tail === "" ? text.length : end); cut++) {
        const result = DeviceReport.parse(text.slice(0, cut) + tail)
        if (Either.isRight(result)) expect(result.right, `at ${cut}`).toMatchObject([memory])
      }
    }
  })

  it.each(jsonNames)("is refused at every byte of %s", (name) => {
    const text = report(name).trimEnd()
    for (let cut = 1; cut < text.length; cut++)
      expect(refusal(text.slice(0, cut)).problem, `at ${cut}`).toBe("truncated")
  })

  it("is refused at every byte of UTF-16", () => {
    const text = `\ufeff${report("vulkaninfo-1.0.65.txt")}`
    const { end, start } = sections(text)[0]!
    for (let cut = (start + 33) * 2; cut < end * 2; cut++) {
      expect(refusal(utf16(text).subarray(0, cut)).problem).toBe("truncated")
    }
  })

  it.each([
    ["a type from the middle", report("vulkaninfo-1.3.239.txt").replace(/memoryTypes\[1\][^]*?(?=memoryTypes)/, "")],
    ["a heap's flags", report("vulkaninfo-1.3.239.txt").replace("MEMORY_HEAP_DEVICE_LOCAL_BIT", "...")],
    ["the second GPU's memory", report("vulkaninfo-two-gpus.txt").replace(/(?<== Soft Rasteriser\n)[^]*/, "")],
    ["a type that JSON counts", report("vkjson.json").replace('"memoryTypeCount": 4', '"memoryTypeCount": 5')],
    ["a type of a dump", report("vma-2.json").replace("Type 2", "Other")],
    ["a dump's later heaps", '"Heap 0": {"Size": 1, "Flags": [], "Type 0": {"Flags": []}},']
  ])("is refused when it lacks %s", (_, text) => {
    expect(refusal(text).problem).toBe("truncated")
  })

  it("gives a notice when it ends between two GPUs", () => {
    const [gpu] = read(report("vulkaninfo-two-gpus.txt").replace(/GPU1:[^]*/, ""))
    expect(gpu?.notices).toEqual(["the report mentions 2 GPUs but describes 1"])
  })
})
