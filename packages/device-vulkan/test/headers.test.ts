import { assert, describe, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { execFileSync } from "node:child_process"
import * as Vk from "../src/internal/constants.js"
import { loadFfi } from "../src/internal/ffi.js"
import { deviceFunctions, globalFunctions, instanceFunctions } from "../src/internal/functions.js"
import { structs, sType } from "../src/internal/structs.js"
import { compile, compilerMissing } from "./compiler.js"
import { testUnless } from "./devices.js"

const includes = `
#define VK_ENABLE_BETA_EXTENSIONS
#include <stddef.h>
#include <stdio.h>
#include <vulkan/vulkan.h>
`

/** Holds each of our values against what the C expression beside it gives. */
const compare = (name: string, ours: ReadonlyArray<readonly [expression: string, value: unknown]>) => {
  const prints = ours.map(([expression, value]) =>
    typeof value === "string"
      ? `puts(${expression});`
      : typeof value === "bigint"
        ? `printf("%llu\\n", (unsigned long long)(${expression}));`
        : `printf("%lld\\n", (long long)(${expression}));`
  )
  const program = compile(name, `${includes}int main(void) {\n${prints.join("\n")}\n}`)
  const theirs = execFileSync(program, { encoding: "utf8" }).split("\n")
  assert.isAbove(ours.length, 30)
  assert.deepStrictEqual(
    ours.map(([expression, value]) => `${expression} = ${value}`),
    ours.map(([expression], index) => `${expression} = ${theirs[index]}`)
  )
}

const structureType = (struct: string) =>
  `VK_STRUCTURE_TYPE_${struct
    .slice(2)
    .replace(/([a-z])([A-Z\d])|(\d)([A-Z])/g, "$1$3_$2$4")
    .replace(/(\d)([A-Z])/g, "$1_$2")
    .toUpperCase()}`

describe("against the Vulkan headers", () => {
  testUnless(compilerMissing, "every constant and sType has the same value", () =>
    Effect.sync(() =>
      compare("constants", [
        ...Object.entries(Vk).map(([name, value]) => [`VK_${name}`, value] as const),
        ...Object.entries(sType).map(([struct, value]) => [structureType(struct), value] as const)
      ])
    )
  )

  testUnless(
    compilerMissing,
    "every struct has the same size and alignment, and every member the same place and kind",
    () =>
      Effect.map(loadFfi, (ffi) =>
        compare(
          "layouts",
          Object.keys(structs).flatMap((struct) => {
            const { alignment, members, size } = ffi.type(struct)
            return [
              [`sizeof(${struct})`, size] as const,
              [`_Alignof(${struct})`, alignment] as const,
              ...Object.values(members!)
                .filter(({ name }) => !name.startsWith("_"))
                .flatMap(({ name, offset, type }) => [
                  [`offsetof(${struct}, ${name})`, offset] as const,
                  [`sizeof(((${struct} *)0)->${name})`, type.size] as const,
                  [
                    `_Generic(((${struct} *)0)->${name}, float: 1, default: 0)`,
                    Number(type.primitive === "Float32")
                  ] as const
                ])
            ]
          })
        )
      )
  )

  testUnless(compilerMissing, "every function has the same result and parameters, by size and by struct", () =>
    Effect.map(loadFfi, (ffi) => {
      const header = execFileSync("cc", ["-E", "-P", "-xc", "-"], {
        input: includes,
        encoding: "utf8",
        maxBuffer: 2 ** 26
      })
      const signatures = Object.entries({ ...globalFunctions, ...instanceFunctions, ...deviceFunctions })
      compare(
        "functions",
        signatures.flatMap(([name, ours]) => {
          const [, result, parameters] = new RegExp(`typedef (\\w+) \\( *\\*PFN_${name}\\)\\((.*?)\\);`).exec(header)!
          const theirs = [result!, ...parameters!.split(",").map((text) => text.replace(/const |\w+$/g, "").trim())]
          assert.strictEqual(ours.length, theirs.length, name)
          return ours.flatMap((c, index) => {
            if (c === "void" || c.startsWith("Vk")) assert.strictEqual(c, theirs[index], name)
            return c === "void" ? [] : [[`sizeof(${theirs[index]}) /* ${name} */`, ffi.type(c).size] as const]
          })
        })
      )
    })
  )
})

it("gives an sType to just the structs that have the member", () => {
  const withMember = Object.entries(structs).flatMap(([name, members]) => ("sType" in members ? [name] : []))
  assert.deepStrictEqual(Object.keys(sType), withMember)
})
