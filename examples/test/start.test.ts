import { assert, it } from "@effect/vitest"
import { Effect } from "effect"
import { Profiles, TestKit } from "heapwright/device-sim"
import { lavapipe, variablesFor } from "../../packages/device-vulkan/test/drivers.js"
import { workload } from "../workload.js"
import { runExample } from "./commands.js"

const KiB = 2 ** 10

it.effect("verifies its bytes and handles its failure on every GPU", () =>
  Effect.gen(function* () {
    for (const { device, value } of yield* TestKit.run(workload, "all")) {
      assert.deepStrictEqual([value.verified, value.refusal?._tag], [2368 * KiB, "OutOfDeviceMemory"], device)
    }
  })
)

it.effect("cleans up after any fault", () => TestKit.sweep(workload, Profiles.r9M370xMoltenvk))

it.concurrent("shows four simulated GPUs and the real driver", async ({ skip }) => {
  skip(lavapipe.missing !== undefined, lavapipe.missing)
  const { status, stderr, stdout } = await runExample("start.ts", variablesFor(lavapipe))
  assert.strictEqual(status, 0, stderr)
  assert.match(stdout, /^llvmpipe.* \(real driver\)$/m)
  for (const label of ["mesh", "reserved", "verified", "handled"]) {
    assert.lengthOf(stdout.match(new RegExp(`^  ${label} `, "gm"))!, 5)
  }
})

it.concurrent("says in one line what to install when there is no driver", async () => {
  const { status, stderr, stdout } = await runExample("start.ts", variablesFor({ manifest: "absent.json" }))
  assert.strictEqual(status, 0, stderr)
  assert.match(stdout, /\n\nNo real GPU: .*Install.*\n$/)
})
