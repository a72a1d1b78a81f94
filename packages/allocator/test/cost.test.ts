/** Ten times the work takes about ten times the steps. Steps of Effect and calls of the device are counted, not time. */
import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Scheduler from "effect/Scheduler"
import { Allocator, Mapping, Release, Resource, Transfer } from "heapwright/allocator"
import { copyable, noise, texture } from "./contents.js"
import { discrete, nonCoherent, onAllocator } from "./harness.js"

const stepsOf = (profile, work) =>
  Effect.suspend(() => {
    let steps = 0
    const { defaultScheduler: inner } = Scheduler
    const scheduler = Scheduler.make(inner.scheduleTask.bind(inner), (fiber) => (steps++, inner.shouldYield(fiber)))
    const driver = (device) => new Proxy(device, { get: (_, member) => (steps++, device[member]) })
    const run = onAllocator({ profile, driver }, function* (sim) {
      yield* work(sim)
    })
    return Effect.map(Effect.withScheduler(run, scheduler), () => steps)
  })

const atOnce = (count, make, use) =>
  Effect.flatMap(Effect.replicateEffect(make, count), (all) => Effect.forEach(all, use, { concurrency: "unbounded" }))
const buffer = Resource.createBuffer({ size: 1024, usage: copyable })

const works = Object.entries({
  "uploads at once": (count) =>
    atOnce(count, Resource.createImage(texture), (image) => Transfer.upload(image, noise(1024))),
  "uploads and downloads at once": (count) =>
    atOnce(count, buffer, (each) =>
      Effect.zip(Transfer.upload(each, noise(1024), { staged: true }), Transfer.download(each, { staged: true }))
    ),
  "uploads to one buffer at once": (count) =>
    Effect.flatMap(buffer, (one) =>
      atOnce(count, Effect.void, (_, index) =>
        Transfer.upload(one, noise(4), { offset: 4 * index, staged: index % 2 === 0 })
      )
    ),
  "fills at once": (count) => atOnce(count, buffer, (each) => Transfer.fill(each, 0)),
  "views of one allocation": (count) =>
    Effect.flatMap(Allocator.allocate({ size: 1024, usage: "gpu-to-cpu" }), (table) =>
      atOnce(count, Mapping.map(table, { access: "write" }), (view, index) => view.write(noise(4), 4 * index))
    ),
  "releases after fences": (count, sim) =>
    atOnce(count, Effect.void, () =>
      Effect.scoped(Effect.flatMap(Effect.zip(buffer, sim.submit()), (both) => Release.afterFence(...both)))
    )
})

describe.each([
  ["unmappable", discrete()],
  ["non-coherent", nonCoherent()]
])("in %s memory", (_, profile) => {
  it.effect.each(works)("the steps grow as the work does: %j", ([, work]) =>
    Effect.gen(function* () {
      const [few, many] = yield* Effect.forEach([20, 200], (count) => stepsOf(profile, (sim) => work(count, sim)))
      expect(many / few).toBeGreaterThan(2)
      expect(many / few).toBeLessThan(13)
    })
  )
})
