/** One allocator on one simulated device, and the plain model that it is held against. */
import { Cause, Context, Effect, Exit, type Fiber, FiberId, Runtime, Scheduler, Scope } from "effect"
import { type Allocation, type Allocator, Device, type Pool, type Resource, type View } from "heapwright/allocator"
import { DeviceSim } from "heapwright/device-sim"
import assert from "node:assert/strict"
import type { Dice } from "./Dice.js"

export type Services = Allocator.Services | Device.Device | DeviceSim.DeviceSim
export type Program<A> = Effect.Effect<A, { readonly _tag: string }, Services>
export type Result<A> = { readonly tag: "ok"; readonly value: A } | { readonly tag: string; readonly value?: undefined }

export interface Place {
  readonly memory: bigint
  readonly offset: number
  readonly memoryTypeIndex: number
}

export const placeOf = ({ memory, memoryTypeIndex, offset }: Place): Place => ({ memory, memoryTypeIndex, offset })

/** One of several resources that share an allocation, and what it holds if that is known. */
export interface Alias {
  readonly resource: Resource.Resource
  contents: Uint8Array | undefined
}

/** What the model knows of one allocation. */
export interface Entry {
  readonly name: string
  readonly allocation: Allocation.Allocation
  readonly alignment: number
  readonly movable: boolean
  readonly losable: boolean
  /** Its transfers may evict, for their staging memory. */
  readonly evicts: boolean
  readonly exportable: boolean
  readonly pool: Pool.Pool | undefined
  /** None on the unsafe path. */
  readonly scope: Scope.CloseableScope | undefined
  state: "live" | "lost" | "freed"
  place: Place
  lastUse: number
  releaseFrames: number
  /** What it holds, or `undefined` when that is not known. For an `image` these are texels. */
  bytes: Uint8Array | undefined
  /** After a write that did not finish: what it held, which is still right outside the range. */
  torn?: { readonly bytes: Uint8Array; readonly start: number; readonly end: number }
  /** The fences of the user's own copies. `bytes` is as those will leave it. */
  work: Array<bigint>
  image?: Resource.Image
  /** Images and buffers that take each other's bytes. `bytes` is then never known. */
  aliases?: ReadonlyArray<Alias>
  /** The resource that was made with it. */
  owner?: Resource.Resource
  buffers: Array<{ readonly resource: Resource.Buffer; readonly scope: Entry["scope"] }>
  views: Array<OpenView>
  /** A transfer is under way, so nothing else looks at the bytes. */
  inTransfer: boolean
  /** Moves that its listener has still to hear of, if it has one. */
  untold: number | undefined
}

export interface OpenView {
  readonly view: View.View
  readonly scope: Scope.CloseableScope
  /** It has written bytes that the device need not see yet. */
  dirty: boolean
}

/** A range that nothing else may take while the device could use it. */
export interface Claim extends Place {
  readonly entry: Entry
  readonly holds: () => boolean
}

export interface Settings {
  readonly allocator: Allocator.Options & { readonly framesInUse: number }
  readonly device: DeviceSim.Options
  /** About how much each heap holds. */
  readonly room: number
  readonly faults: "none" | "some" | "all"
  /** The allocator in context is a wrapper, which gives out at most this many bytes. */
  readonly cap: number | undefined
  /** A second allocator shares the `Heap`. */
  readonly hasNeighbour: boolean
}

export const noRoom = ["OutOfDeviceMemory", "TooManyObjects"]
export const deviceErrors = ["OutOfDeviceMemory", "OutOfHostMemory", "DriverError"]
export const mapErrors = [...deviceErrors, "MemoryMapFailed"]
export const copyErrors = [...mapErrors, "thrown"]

/** What the device throws when it is told to. */
export const thrown = new Error("The device threw.")

export class World {
  readonly sim: DeviceSim.DeviceSim
  readonly profile: Device.Device["profile"]
  entries: Array<Entry> = []
  scopes: Array<Scope.CloseableScope> = []
  pools: Array<{ readonly pool: Pool.Pool; readonly scope: Scope.CloseableScope }> = []
  readonly exportablePools = new Set<Pool.Pool>()
  claims: Array<Claim> = []
  readonly closedViews: Array<View.View> = []
  readonly fibers = new Map<Fiber.RuntimeFiber<unknown, unknown>, string>()
  /** The manual pass that is open. */
  pass: { readonly scope: Scope.CloseableScope; readonly end: Program<unknown> } | undefined
  frame = 0
  /** Since the last rest: allocations lost, and requests that had the right to cause that. */
  losses = 0
  evictors = 0
  evictingTransfers = 0
  evictingWaiters = 0
  /** The fences of the user's own copies, until they are destroyed, each with its two buffers. */
  readonly userFences = new Map<bigint, ReadonlyArray<bigint>>()
  faultIsSet = false
  submitThrows = false
  /** The driver has been short of memory since the last rest, or is short of address space now. */
  roomWasShort = false
  readonly shortHeaps = new Set<number>()
  private mapsAreScarce = false
  private scarcityCount = 0
  /** No more operations are drawn. */
  isEnding = false
  /** A fault may have failed a request after whole blocks had gone for it, which a trace does not show. */
  lostUnderFault = false
  deviceLost = false
  closed = false
  readonly history: Array<string> = []
  private faultCount = 0
  private names = 0
  private readonly runtime: Runtime.Runtime<Services>
  /** The steps of background fibers. They run only when the test says, so a seed fixes every interleaving. */
  private readonly tasks: Array<() => void> = []
  private readonly finished: Array<() => void> = []

  constructor(
    readonly dice: Dice,
    readonly settings: Settings,
    context: Context.Context<Services>,
    private readonly tally: Map<string, number>,
    /** What the wrapper has given out and not got back. */
    readonly lent: ReadonlySet<Allocation.Allocation> | undefined,
    readonly neighbour: Context.Context<Allocator.Services> | undefined
  ) {
    this.runtime = Runtime.make({ ...Runtime.defaultRuntime, context })
    this.sim = Context.get(context, DeviceSim.DeviceSim)
    this.profile = Context.get(context, Device.Device).profile
  }

  get live(): Array<Entry> {
    return this.entries.filter((entry) => entry.state === "live")
  }

  /** Live, with known bytes that nothing is changing. */
  get settled(): Array<Entry> {
    return this.live.filter((entry) => entry.bytes !== undefined && !entry.inTransfer)
  }

  /** Whether the user's own copies are still to run on it, so that the host must keep off. */
  isInUse(entry: Entry): boolean {
    if (entry.work.length === 0) return false
    const pending = this.get(this.sim.pendingFences)
    entry.work = entry.work.filter((fence) => pending.includes(fence))
    return entry.work.length > 0
  }

  /** The bytes, as one of the kinds of data that a user may pass. */
  asData(bytes: Uint8Array): View.Data {
    return this.dice.chance(0.25) ? bytes.slice().buffer : bytes
  }

  newName(): string {
    return `a${++this.names}`
  }

  newScope(): Scope.CloseableScope {
    return this.get(Scope.make())
  }

  anyScope(): Scope.CloseableScope {
    if (this.scopes.length < 6 || this.dice.chance(0.1)) this.scopes.push(this.newScope())
    return this.dice.pick(this.scopes)
  }

  note(event: string, detail = ""): void {
    this.tally.set(event, (this.tally.get(event) ?? 0) + 1)
    this.history.push(`${event} ${detail}`)
  }

  /** For what cannot fail. */
  get<A, E>(effect: Effect.Effect<A, E, Services>): A {
    const exit = Runtime.runSyncExit(this.runtime, effect)
    if (Exit.isFailure(exit)) throw new Error(Cause.pretty(exit.cause))
    return exit.value
  }

  /** Runs an operation to its end. It may fail with `allowed`, and under a fault also with `ifFaulted`. */
  attempt<A>(
    label: string,
    effect: Program<A>,
    allowed: ReadonlyArray<string> = [],
    ifFaulted: ReadonlyArray<string> = []
  ): Result<A> {
    const exit = Runtime.runSyncExit(this.runtime, effect)
    return this.judge(label, exit, [...allowed, ...this.excusable(ifFaulted)])
  }

  /** As `attempt`, for one that may wait for Heapwright's own copies. The device goes on only as far as it needs. */
  patiently<A>(label: string, effect: Program<A>, ifFaulted: ReadonlyArray<string> = []): Result<A> {
    const steps: Array<() => void> = []
    const scheduler = Scheduler.make((step) => void steps.push(step))
    const fiber = Runtime.runFork(this.runtime, effect, { scheduler })
    for (;;) {
      while (steps.length > 0) steps.shift()!()
      const exit = fiber.unsafePoll()
      if (exit !== null) return this.judge(label, exit, this.excusable(ifFaulted))
      const [pending, own] = [this.get(this.sim.pendingFences), this.get(this.sim.live).fences]
      assert.ok(
        pending.some((fence) => own.includes(fence) && !this.userFences.has(fence)),
        `${label} waits, and no copy is under way`
      )
      this.note(`${label}: waited`)
      this.get(this.sim.complete(pending[0]))
    }
  }

  mustFail(label: string, effect: Program<unknown>, tag: string): void {
    assert.equal(this.attempt(label, effect, [tag]).tag, tag, label)
  }

  /** Starts an operation on a fiber that yields often, and that any later step may interrupt. */
  start<A>(
    label: string,
    effect: Program<A>,
    allowed: () => ReadonlyArray<string>,
    ifFaulted: ReadonlyArray<string>,
    done: (result: Result<A>) => void
  ): Fiber.RuntimeFiber<unknown, unknown> {
    const restlessness = this.dice.pick([0, 0.05, 0.3, 0.8])
    const scheduler = Scheduler.make(
      (task) => void this.tasks.push(task),
      // Coming back from a yield takes a fiber some steps of its own.
      (fiber) => (fiber.currentOpCount > 13 && this.dice.chance(restlessness) ? 0 : false)
    )
    const faultsBefore = this.faultCount - (this.faultIsSet ? 1 : 0)
    const scarcitiesBefore = this.scarcityCount - (this.mapsAreScarce ? 1 : 0)
    const fiber = Runtime.runFork(this.runtime, effect, { scheduler, immediate: false })
    this.history.push(`start ${label}`)
    this.fibers.set(fiber, label)
    fiber.addObserver((exit) =>
      this.finished.push(() => {
        this.fibers.delete(fiber)
        const tags = [
          "interrupted",
          ...allowed(),
          ...this.excusable(ifFaulted, this.faultCount > faultsBefore, this.scarcityCount > scarcitiesBefore),
          ...(this.closed ? ["InvalidHandle"] : [])
        ]
        done(this.judge(label, exit, tags))
      })
    )
    return fiber
  }

  interrupt(fiber: Fiber.RuntimeFiber<unknown, unknown>): void {
    this.history.push(`interrupt ${this.fibers.get(fiber)}`)
    fiber.unsafeInterruptAsFork(FiberId.none)
  }

  /** Runs up to `count` steps of the background fibers, and says whether there were any. */
  advance(count: number): boolean {
    const any = this.tasks.length + this.finished.length > 0
    for (let step = 0; step < count && this.tasks.length > 0; step++) this.tasks.shift()!()
    for (const report of this.finished.splice(0)) report()
    return any
  }

  /** Makes one of the next few calls of one kind fail. */
  setFault(calls: ReadonlyArray<DeviceSim.CallName | DeviceSim.FallibleQuery | "exportMemory">, flushes = 1): void {
    const call = this.dice.pick(calls)
    const failures = { ...DeviceSim.failures, ...DeviceSim.optionalFailures }[call].filter(
      (failure) => failure !== "DeviceLost"
    )
    const times = call === "flushRanges" ? flushes : this.dice.pick([1, 1, 3, Infinity])
    const fault = { call, failure: this.dice.pick(failures), nth: this.dice.pick([1, 1, 1, 2, 3]), times }
    this.get(this.sim.failCall(fault))
    this.history.push(`fault ${JSON.stringify(fault)}`)
    this.faultIsSet = true
    this.faultCount++
  }

  makeSubmitsThrow(): void {
    this.history.push("fault: submits throw")
    this.faultIsSet = this.submitThrows = true
    this.faultCount++
  }

  clearFaults(): void {
    if (this.faultIsSet) this.get(this.sim.clearFaults)
    this.faultIsSet = this.submitThrows = false
  }

  setAddressSpace(bytes: number | undefined): void {
    this.get(DeviceSim.setAddressSpace(bytes))
    this.history.push(`address space ${bytes}`)
    this.mapsAreScarce = bytes !== undefined
    if (this.mapsAreScarce) this.scarcityCount++
  }

  /** Whether the driver may refuse a block, or its map, that the books have room for. */
  get mayRefuse(): boolean {
    return this.faultIsSet || this.mapsAreScarce || this.shortHeaps.size > 0
  }

  sameBytes(actual: Uint8Array, expected: Uint8Array, what: string): void {
    if (Buffer.compare(actual, expected) === 0) return
    const at = expected.findIndex((byte, index) => byte !== actual[index])
    assert.fail(`${what}: ${actual.length} bytes differ from the model's ${expected.length}, first at ${at}`)
  }

  private excusable(tags: ReadonlyArray<string>, faulted = this.faultIsSet, scarce = this.mapsAreScarce) {
    return tags.filter((tag) => faulted || (scarce && tag === "MemoryMapFailed"))
  }

  private judge<A>(
    label: string,
    exit: Exit.Exit<A, { readonly _tag: string }>,
    tags: ReadonlyArray<string>
  ): Result<A> {
    if (Exit.isSuccess(exit)) {
      this.note(`${label}: ok`)
      return { tag: "ok", value: exit.value }
    }
    const [failure] = Cause.failures(exit.cause)
    const defects = [...Cause.defects(exit.cause)].map((defect) => Cause.originalError(defect))
    const death = defects.every((defect) => defect === thrown) ? "thrown" : "a defect"
    const tag = defects.length > 0 ? death : (failure?._tag ?? "interrupted")
    this.note(`${label}: ${tag}`)
    if (!tags.includes(tag)) assert.fail(`${label} ended with ${tag}:\n${Cause.pretty(exit.cause)}`)
    return { tag }
  }
}

export type Operation = (world: World) => void

/** Operations, each with how often it is drawn. */
export type Weighted = ReadonlyArray<readonly [number, Operation]>
