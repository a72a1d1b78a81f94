import { assert, it } from "@effect/vitest"
import { Profiles, TestKit } from "heapwright/device-sim"
import { createHash } from "node:crypto"
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { checksum } from "../tool/checksum.js"
import { root, runExample } from "./commands.js"

const line = (file: string) =>
  `${createHash("sha256")
    .update(readFileSync(join(root, file)))
    .digest("hex")}  ${file}\n`

it("prints each file's hash, and goes on past one that is missing", async () => {
  const { status, stderr, stdout } = await runExample("tool/main.ts LICENSE absent pnpm-lock.yaml")
  assert.strictEqual(stdout, line("LICENSE") + line("pnpm-lock.yaml"))
  assert.match(stderr, /^absent: ENOENT/m)
  assert.strictEqual(status, 1)
})

it.effect("cleans up after any fault", () => TestKit.sweep(checksum(join(root, "LICENSE")), Profiles.appleM1))
