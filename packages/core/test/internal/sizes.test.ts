import { expect, it } from "vitest"
import { parseBytes } from "../../src/internal/sizes.js"

it.each([
  ["0", 0],
  ["4096", 4096],
  ["12 B", 12],
  ["64k", 65_536],
  ["512M", 536_870_912],
  ["512MB", 536_870_912],
  ["512Mi", 536_870_912],
  [" 512 MiB ", 536_870_912],
  ["1g", 1_073_741_824],
  ["1.5GiB", 1_610_612_736],
  ["0.1K", 102],
  ["2TB", 2_199_023_255_552],
  ["9007199254740991", Number.MAX_SAFE_INTEGER]
])("reads %j as %d bytes", (text, bytes) => {
  expect(parseBytes(text)).toBe(bytes)
})

it.each(["", "lots", "M", "-1", "1.5", "1e9", "0x10", "1iB", "1 G B", "1,5G", "99999999999GiB", "9007199254740992"])(
  "refuses %j",
  (text) => {
    expect(parseBytes(text)).toBeUndefined()
  }
)
