import { assert, describe, it } from "@effect/vitest"
import { Allocator, Device, Mapping, Resource, Transfer } from "@heapwright/allocator"
import { Context, Deferred, Effect, Either, Fiber, Schedule, Scope, TestClock, TestContext } from "effect"
import { readFileSync } from "node:fs"
import { Arbitraries, Derive, DeviceSim, Profiles, TestKit, Traits } from "../src/index.js"

const same = assert.deepStrictEqual
const phone = Profiles.maliG720
const desktop = Profiles.rtx3080NoRebar

const kinds = (failure) => failure.failed.map((run) => run.problems.map((problem) => problem.kind))
const found = (program, devices = phone, options = {}) => Effect.flip(TestKit.run(program, devices, options))
const swept = (program, options = {}) => Effect.flip(TestKit.sweep(program, phone, options))
const own = (name) => Allocator.allocate({ size: 64, usage: "cpu-to-gpu", dedicated: true, name })
const deviceName = Effect.map(Device.Device, (device) => device.profile.name)

/** The text of the line of this file that a message points at. */
const lineIn = (message) =>
  readFileSync(new URL(import.meta.url), "utf8").split("\n")[Number(/TestKit\.test\.ts:(\d+)/.exec(message)[1]) - 1]

describe("run", () => {
  it.effect("covers one profile, a list, a trait or all, and names each", () =>
    Effect.gen(function* () {
      const ids = (devices) => Effect.map(TestKit.run(deviceName, devices), (runs) => runs.map((run) => run.device))
      same(yield* TestKit.run(deviceName, phone), [{ device: "mali-g720", value: phone.name }])
      same(yield* ids("all"), Object.keys(Profiles.byId))
      same(yield* ids("large-granularity"), [
        "mali-g52",
        "tegra-k1-granularity-128k",
        "swiftshader",
        "dozen-geforce-840m"
      ])
      const mine = { ...phone, name: "Mine" }
      same(yield* ids([mine, desktop, mine]), ["Mine", "rtx-3080-no-rebar", "Mine #2"])
      for (const trait of Traits.all) assert.isNotEmpty(yield* ids(trait))
    })
  )

  it.effect("gives each run a new device, and passes the test's own services through", () =>
    Effect.gen(function* () {
      const Size = Context.GenericTag("Size")
      const program = Effect.gen(function* () {
        yield* Allocator.allocate({ size: yield* Size, dedicated: true })
        return (yield* (yield* DeviceSim.DeviceSim).counters).peakBytes
      })
      const runs = yield* TestKit.run(program, [phone, phone]).pipe(Effect.provideService(Size, 4096))
      same(
        runs.map((run) => run.value),
        [4096, 4096]
      )
    })
  )

  it.effect("goes on after a failure, and names just the devices that failed", () =>
    Effect.gen(function* () {
      const program = Effect.flatMap(Allocator.allocate({ size: 64, usage: "gpu-only" }), Mapping.read)
      const failure = yield* found(program, [desktop, phone, Profiles.appleM1])
      same(
        failure.failed.map((run) => run.device),
        ["rtx-3080-no-rebar", "apple-m1"]
      )
      same(failure.failed[0].problems[0].cause._tag, "NotHostVisible")
      assert.match(failure.message, /^2 of 3 runs failed\.\n\nOn "rtx-3080-no-rebar":\n {2}- failure: NotHostVisible: /)
    })
  )

  it.effect.each([
    [
      "never flushed",
      "[8, 24)",
      (it, view, sim) => view.write(new Uint8Array(16), 8).pipe(Effect.andThen(sim.read(it)))
    ],
    ["never written", "[0, 256)", (it, _, sim) => sim.read(it)],
    [
      "without invalidating",
      "[0, 32)",
      (it, view, sim) => Effect.andThen(sim.write(it, new Uint8Array(32)), view.read())
    ]
  ])("names the allocation, bytes and line of a hazard: %s", ([words, range, misuse]) =>
    Effect.gen(function* () {
      const program = Effect.gen(function* () {
        yield* Allocator.allocate({ size: 1000, usage: "gpu-to-cpu" })
        const subject = yield* Allocator.allocate({ size: 256, usage: "gpu-to-cpu", name: "subject" })
        yield* misuse(subject, yield* Mapping.map(subject, { access: "manual" }), yield* DeviceSim.DeviceSim)
      })
      const failure = yield* found(program)
      const [{ kind, message }] = failure.failed[0].problems
      same(kind, "hazard")
      assert.include(message, words)
      assert.include(message, `bytes ${range} of the allocation "subject"`)
      assert.include(lineIn(message), "const subject =")
      assert.include(JSON.stringify(failure), words)
    })
  )

  it.effect("sees unwritten bytes in a range that an earlier allocation wrote", () =>
    Effect.gen(function* () {
      const next = Allocator.allocate({ size: 64, usage: "cpu-to-gpu" })
      const program = Effect.gen(function* () {
        yield* Effect.scoped(Effect.flatMap(next, (first) => Mapping.write(first, new Uint8Array(64))))
        yield* (yield* DeviceSim.DeviceSim).read(yield* next)
      })
      same((yield* found(program)).failed[0].problems[0].cause.kind, "unwritten-read")
    })
  )

  it.effect("reports a broken rule once, swallowed or not", () =>
    Effect.gen(function* () {
      const program = Effect.map(Device.Device, (device) => device.allocateMemory({ size: 0, memoryTypeIndex: 0 }))
      for (const variant of [program, Effect.exit(program)]) {
        const failure = yield* found(variant)
        same(kinds(failure), [["violation"]])
        assert.include(failure.message, "VUID-VkMemoryAllocateInfo-allocationSize")
        assert.include(lineIn(failure.message), "size: 0")
      }
    })
  )

  it.effect("reports a leaked allocation with its line, and still calls the test's onLeak", () =>
    Effect.gen(function* () {
      const told = []
      const program = Effect.map(Allocator.Allocator, (it) => it.unsafeAllocate({ size: 100, name: "lost\u001b[2J" }))
      const onLeak = (leaks) => Effect.sync(() => told.push(...leaks))
      const failure = yield* found(program, phone, { allocator: { onLeak } })
      same(kinds(failure), [["leak"]])
      assert.match(failure.message, /"lost\\u001b\[2J", made at .* never freed: bytes \[0, 100\)/)
      assert.include(lineIn(failure.message), "unsafeAllocate")
      same(told.length, 1)
    })
  )

  it.effect("reports raw objects and unbound resources that are left, each once", () =>
    Effect.gen(function* () {
      const program = Effect.gen(function* () {
        const device = yield* Device.Device
        device.allocateMemory({ size: 2048, memoryTypeIndex: 0 })
        device.createBuffer({ size: 16, usage: 1, flags: 0 })
        device.submit([])
        const image = Resource.createUnbound({ format: "R8_UNORM", width: 4, usage: 4 })
        yield* Scope.extend(image, yield* Scope.make())
      })
      same(
        (yield* found(program)).failed[0].problems.map((problem) => problem.message.replace(" was left live.", "")),
        ["A memory object of 2 KiB in type 0", "A buffer of 16 B", "A fence", "An image of 4 by 1 in R8_UNORM"]
      )
    })
  )

  it.effect("ends the program's fibers before it looks for leaks", () =>
    TestKit.run(
      Effect.gen(function* () {
        const held = yield* Deferred.make()
        yield* own().pipe(
          Effect.andThen(Deferred.succeed(held, 0)),
          Effect.andThen(Effect.never),
          Effect.scoped,
          Effect.fork
        )
        yield* held
        same((yield* (yield* DeviceSim.DeviceSim).live).memory.length, 1)
      }),
      phone
    )
  )

  it.effect("leads to the line of a failed assertion, and reports a program that interrupts itself", () =>
    Effect.gen(function* () {
      const failure = yield* found(Effect.sync(() => assert.isAbove(1, 2)))
      same(kinds(failure), [["defect"]])
      assert.include(lineIn(failure.message), "isAbove(1, 2)")
      same(kinds(yield* found(Effect.interrupt)), [["failure"]])
      assert.include((yield* found(Effect.fail({ code: 7n }))).message, "failure: ")
    })
  )

  it.effect("reports an overrun that the allocator finds at its close", () =>
    Effect.gen(function* () {
      const program = Effect.gen(function* () {
        const { memory, offset } = yield* Allocator.allocate({ size: 64, usage: "cpu-to-gpu" })
        yield* (yield* DeviceSim.DeviceSim).write({ memory, offset, size: 65 }, new Uint8Array(65))
      })
      assert.include((yield* found(program, phone, { allocator: { debug: true } })).message, "defect: MemoryOverrun")
    })
  )

  it.effect("reports a hang under the TestClock, also one that cannot be interrupted", () =>
    Effect.gen(function* () {
      const options = { timeout: "50 millis" }
      same(kinds(yield* found(Effect.andThen(own(), Effect.never), phone, options)), [["hang"]])
      same(kinds(yield* found(Effect.uninterruptible(Effect.never), phone, options)), [["hang"]])
      const stuck = { ...options, allocator: { onLeak: () => Effect.never } }
      const leaky = Effect.map(Allocator.Allocator, (it) => it.unsafeAllocate({ size: 1 }))
      same(kinds(yield* found(leaky, phone, stuck)), [["hang", "leak"]])
    })
  )

  it.effect("starts no run after a hang", () =>
    Effect.map(found(Effect.never, "all", { timeout: "50 millis" }), (failure) => same(failure.runs, 1))
  )

  it.effect("takes the id of a profile", () =>
    Effect.map(TestKit.run(Effect.void, "mali-g52"), (runs) => same(runs, [{ device: "mali-g52", value: undefined }]))
  )

  it.effect("lets a program sleep, or bring a TestClock of its own", () =>
    Effect.gen(function* () {
      const virtual = Effect.gen(function* () {
        const sleeper = yield* Effect.fork(Effect.as(Effect.sleep("1 day"), "woke"))
        yield* TestClock.adjust("1 day")
        return yield* Fiber.join(sleeper)
      }).pipe(Effect.provide(TestContext.TestContext))
      const [{ value }] = yield* TestKit.run(Effect.andThen(Effect.sleep("2 millis"), virtual), phone)
      same(value, "woke")
    })
  )

  it.effect("stops the program and closes its device when the test is interrupted", () =>
    Effect.gen(function* () {
      const started = yield* Deferred.make()
      const program = own().pipe(
        Effect.andThen(DeviceSim.DeviceSim),
        Effect.andThen((sim) => Deferred.succeed(started, sim)),
        Effect.andThen(Effect.never)
      )
      const test = yield* Effect.fork(TestKit.run(program, phone, { timeout: "1 hour" }))
      const sim = yield* started
      yield* Fiber.interrupt(test)
      same((yield* sim.live).memory, [])
    })
  )
})

it.effect.prop(
  "runs on generated profiles",
  [Arbitraries.profile(), Arbitraries.request()],
  ([profile, request]) =>
    Effect.map(TestKit.run(Allocator.allocate(request), profile), ([run]) => same(run.value.size, request.size)),
  { fastCheck: { seed: 1, numRuns: 30 } }
)

describe("sweep", () => {
  const staged = Effect.gen(function* () {
    const buffer = yield* Resource.createBuffer({ size: 256, usage: 0x3 })
    yield* Transfer.upload(buffer, new Uint8Array(256), { staged: true })
    yield* Transfer.download(buffer, { staged: true })
  })

  it.effect("tries each failure that each call can have, and an interruption", () =>
    Effect.gen(function* () {
      const outcomes = []
      const program = Effect.onExit(own(), (exit) => Effect.sync(() => outcomes.push(exit.cause?.error?._tag)))
      const tried = yield* TestKit.sweep(program, Profiles.v3d71)
      same(
        tried.map(({ call, fault, nth }) => `${call} ${nth} ${fault}`),
        [
          ...[...DeviceSim.failures.allocateMemory, "exhaustion", "interruption"].map((it) => `allocateMemory 1 ${it}`),
          "freeMemory 1 interruption"
        ]
      )
      assert.includeMembers(outcomes, ["OutOfHostMemory", "DriverError", "OutOfDeviceMemory"])
    })
  )

  it.effect("reaches the queries that can fail, and calls beyond the simulator's log", () =>
    Effect.gen(function* () {
      const image = Resource.createImage({ format: "R8_UNORM", width: 4, usage: 4 })
      const tried = yield* TestKit.sweep(image, phone, { faults: ["OutOfHostMemory"], simulator: { logLimit: 0 } })
      assert.includeMembers(
        tried.map(({ call }) => call),
        ["imageLimits", "createImage", "allocateMemory", "bindImage"]
      )
    })
  )

  it.effect("passes a program that waits for the device and cleans up", () =>
    Effect.map(TestKit.sweep(staged, [desktop, phone]), (tried) =>
      assert.includeMembers(
        tried.map(({ fault }) => fault),
        ["DeviceLost", "MemoryMapFailed", "interruption"]
      )
    )
  )

  it.effect.each([
    ["the program's own fiber", (steps) => steps],
    ["a child", (steps) => Effect.flatMap(Effect.fork(steps), Fiber.join)],
    ["a race", (steps) => Effect.timeout(steps, "1 minute")],
    [
      "nested concurrency",
      (steps) => Effect.all([Effect.all([steps, Effect.void], { concurrency: 2 }), Effect.void], { concurrency: 2 })
    ],
    ["a scoped fiber", (steps) => Effect.flatMap(Effect.forkScoped(steps), Fiber.join)]
  ])("interrupts synchronous steps at exactly the chosen call, in %s", ([, wrap]) =>
    Effect.gen(function* () {
      for (const nth of [1, 2, 3, 4]) {
        let begun = 0
        const steps = Effect.gen(function* () {
          while (begun < 5) yield* own(`step ${++begun}`)
        })
        const only = { device: "mali-g720", call: "allocateMemory", nth, fault: "interruption" }
        yield* TestKit.sweep(wrap(steps), phone, { only })
        same(begun, nth)
      }
    })
  )

  it.effect("lets an uninterruptible region finish, and stops after it", () =>
    Effect.gen(function* () {
      const passed = []
      const step = (name) => Effect.map(own(name), () => passed.push(name))
      const program = Effect.andThen(Effect.uninterruptible(Effect.andThen(step("a"), step("b"))), step("c"))
      const only = { device: "mali-g720", call: "allocateMemory", nth: 1, fault: "interruption" }
      yield* TestKit.sweep(program, phone, { only })
      same(passed, ["a", "b"])
    })
  )

  /** Frees its first allocation only if all goes well. */
  const careless = Effect.gen(function* () {
    const first = yield* (yield* Allocator.Allocator).unsafeAllocate({ size: 64, dedicated: true, name: "first" })
    yield* own()
    yield* Allocator.free(first)
  })

  it.effect("reports every run that leaks, each with a line that repeats it", () =>
    Effect.gen(function* () {
      const devices = [Profiles.v3d71, Either.getOrThrow(Derive.from(phone, { name: 'A "phone"\n' }))]
      yield* TestKit.run(careless, devices)
      const faults = ["Unknown", "exhaustion", "interruption"]
      const failure = yield* Effect.flip(TestKit.sweep(careless, devices, { faults }))
      const expected = ["1 interruption", ...faults.map((fault) => `2 ${fault}`)]
      same(
        failure.failed.map(({ injection }) => `${injection.nth} ${injection.fault}`),
        [...expected, ...expected]
      )

      const lines = [...failure.message.matchAll(/Repeat it with the option (.*)/g)]
      same(lines.length, 8)
      for (const [index, [, option]] of lines.entries()) {
        const again = yield* Effect.flip(TestKit.sweep(careless, devices, new Function(`return { ${option} }`)()))
        same([again.runs, again.failed], [1, [failure.failed[index]]])
      }
    })
  )

  it.effect("reports runs that die, hang or break a rule, and not those that retry", () =>
    Effect.gen(function* () {
      const options = { faults: ["Unknown"] }
      const onError = (handle) => Effect.catchAll(own(), () => handle)
      const wrongCall = Effect.map(Device.Device, (device) => device.unmapMemory(1n))
      same(kinds(yield* swept(Effect.orDie(own()), options)), [["defect"]])
      same(kinds(yield* swept(onError(Effect.never), { ...options, timeout: "300 millis" })), [["hang"]])
      same(kinds(yield* swept(onError(wrongCall), options)), [["violation"]])
      yield* TestKit.sweep(Effect.retry(own(), Schedule.spaced("1 millis")), phone, options)
    })
  )

  it.effect("does not sweep a program that fails with no fault", () =>
    Effect.gen(function* () {
      const failure = yield* swept(Effect.andThen(own(), Effect.fail("no")))
      same([failure.runs, kinds(failure), failure.failed[0].injection], [1, [["failure"]], undefined])
    })
  )

  it.effect("says when a run never reached its call", () =>
    Effect.gen(function* () {
      let runs = 0
      const once = Effect.suspend(() => (runs++ === 0 ? own() : Effect.void))
      same(kinds(yield* swept(once, { faults: ["exhaustion"] })), [["missed"]])
    })
  )
})

const only = { device: "mali-g720", call: "submit", nth: 1, fault: "DeviceLost" }

it.effect.each([
  ["devices", "fast", {}],
  ["devices.length", [], {}],
  ["memoryTypes", { memoryHeaps: [] }, {}],
  ["profile", undefined, {}],
  ["options", phone, null],
  ["timeuot", phone, { timeuot: 1 }],
  ["timeout", phone, { timeout: "soon" }],
  ["timeout", phone, { timeout: 0 }],
  ["fences", phone, { simulator: { fences: "never" } }],
  ["framesInUse", phone, { allocator: { framesInUse: -1 } }],
  ["faults", phone, { faults: [] }],
  ["only.nth", phone, { only: { ...only, nth: 0 } }],
  ["only.fault", phone, { only: { ...only, call: "freeMemory" } }],
  ["only.device", desktop, { only }]
])("refuses a bad %s, and runs nothing", ([field, devices, options]) =>
  Effect.map(Effect.flip(TestKit.sweep(Effect.die("ran"), devices, options)), (error) => same(error.field, field))
)
