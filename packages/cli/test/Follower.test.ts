import { describe, expect, it } from "@effect/vitest"
import { DeviceProfile } from "@heapwright/core"
import { Effect } from "effect"
import { Follower } from "../src/replay/Follower.js"
import { openSession } from "../src/replay/Session.js"
import { profile } from "./samples.js"

describe("Follower", () => {
  it.scoped("dumps a number of allocations that is linear in the trace, though every line is a new peak", () =>
    Effect.gen(function* () {
      const length = 30_000
      const session = yield* openSession(yield* DeviceProfile.make(profile("Small")), { heapwrightTrace: 1 })
      const work = { dumped: 0, applied: 0, longestLag: 0 }
      const landmarks = { peakLive: 1, peakReserved: 1, firstFailure: undefined }
      const follower = new Follower(
        {
          ...session,
          unsafeApply: (operation, line) => (work.applied++, session.unsafeApply(operation, line)),
          unsafeDump: () => ((work.dumped += work.applied), session.unsafeDump())
        },
        landmarks
      )
      for (let id = 1; id <= length; id++) {
        landmarks.peakLive = id + 1
        follower.add({ op: "allocate", id, size: 16 }, { number: id + 1, text: "x".repeat(200) }, id)
        work.longestLag = Math.max(work.longestLag, id - work.applied)
      }
      expect(follower.moments()[0]!.map.total.allocationCount).toBe(length)
      expect(work.dumped).toBeLessThan(5 * length)
      expect(work.longestLag).toBeLessThan(length / 2)
    })
  )
})
