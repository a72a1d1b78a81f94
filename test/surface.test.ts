import { describe, expect, it } from "@effect/vitest"
import { parse } from "../scripts/imports.js"
import { findFaults } from "../scripts/surface.js"

const faults = (...lines: Array<string>) => findFaults(parse("Sample.d.ts", lines.join("\n")))

describe("the check of public declarations", () => {
  it.each([
    "export declare const Thing: Other",
    "export declare function Thing(other: Other): Other",
    "export declare class Thing extends Other {}",
    "export interface Thing {}",
    "export type Thing = Other",
    'export * as Thing from "./Thing.js"',
    "declare const Thing: 1; export { Thing as void }"
  ])("wants a doc comment on: %s", (declaration) => {
    expect(faults("// A plain comment.", declaration)).toEqual(["Thing has no doc comment"])
    expect(faults("/** A thing. */", declaration)).toEqual([])
  })

  it("finds what users cannot import, in imports and in types", () => {
    expect(
      faults(
        'import type { A } from "./internal/engine.js"',
        'import type { Effect } from "effect/Effect"',
        'type B = import("../core/internal/fields.js").Rule | import("koffi").IKoffiLib | "./internal/text"'
      )
    ).toEqual([
      "refers to ./internal/engine.js, which is internal",
      "refers to ../core/internal/fields.js, which is internal",
      "refers to koffi, which users may not have"
    ])
  })
})
