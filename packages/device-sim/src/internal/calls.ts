/** The one door into the device: it counts and logs calls, runs hooks, injects faults and records violations. */
import type { Device } from "@heapwright/allocator"
import type { Call, CallName } from "../shapes/calls.js"
import type { Fault, When } from "../shapes/faults.js"
import { RuleViolation } from "../RuleViolation.js"
import { Agenda } from "./Agenda.js"
import { allFailures, type AnyCall, vulkanNames } from "./callNames.js"
import { broken } from "./violation.js"

interface PendingFault {
  /** Of two faults that apply to a call, the older one does. */
  readonly serial: number
  readonly call: AnyCall | undefined
  readonly failure: Device.Failure | undefined
  times: number
}

/** What tells an optional call from the one that it is logged as. */
type Variant = { readonly fill: Device.BufferFill } | { readonly imported: Device.ExternalHandle }

/** The kinds that a call counts as. `undefined` is that of all logged calls. */
type Kinds = readonly [name: AnyCall, ...others: ReadonlyArray<AnyCall | undefined>]

interface Entry {
  readonly number: number
  readonly name: CallName
  readonly args: ReadonlyArray<unknown>
  handle: Device.Handle | undefined
  failure: Device.Failure | undefined
  vuid: string | undefined
}

export class Calls {
  count = 0
  allocateCalls = 0
  freeCalls = 0
  closed = false
  readonly violations: Array<RuleViolation> = []
  private readonly hooks = new Agenda<(name: CallName) => void>()
  private readonly comingFaults = new Agenda<PendingFault>()
  private readonly dueFaults = new Set<PendingFault>()
  private faultCount = 0
  /** The calls since the log was cleared. Once it is full, each replaces the oldest. */
  private readonly ring: Array<Entry> = []
  private clearedAt = 0

  constructor(
    private readonly logLimit: number,
    private readonly loseDevice: () => void
  ) {}

  /**
   * `check` throws if a rule is broken and otherwise returns the step that changes the device. The two are apart so
   * that neither a violation nor a fault can leave anything half done.
   */
  run<N extends CallName, A>(
    name: N,
    args: Parameters<Device.Device[N]>,
    check: () => () => A,
    variant?: Variant
  ): A | Device.Failure {
    const kinds: Kinds =
      variant === undefined ? [name, undefined] : [name, undefined, "fill" in variant ? "submitFill" : "importMemory"]
    // A hook may call the device, or add a fault for this very call.
    for (const hook of this.hooks.count(kinds)) hook(name)
    this.countDown(kinds)
    const entry = this.begin(name, args, variant)
    const commit = this.checked(() => {
      this.checkOpen(name, `${vulkanNames[name]}-${name === "submit" ? "queue" : "device"}`)
      return check()
    }, entry)
    const result = this.dueFault(kinds) ?? commit()
    if (typeof result === "bigint") entry.handle = result
    else if (result === "InvalidExternalHandle") entry.failure = "Unknown"
    else if (typeof result === "string") entry.failure = result as Device.Failure
    return result
  }

  /** `parameter` is the stem of the VUID, such as `vkFreeMemory-device`. */
  checkOpen(name: AnyCall, parameter: string): void {
    if (this.closed) throw broken(`${parameter}-parameter`, `${name} came after the device's layer had closed`)
  }

  /** Records the violation that `check` throws, if any, in case the caller swallows it. */
  checked<A>(check: () => A, entry?: Entry): A {
    try {
      return check()
    } catch (error) {
      if (error instanceof RuleViolation) {
        this.violations.push(error)
        if (entry !== undefined) entry.vuid = error.vuid
      }
      throw error
    }
  }

  /** A query is not a counted call, so only a fault that names it applies. */
  queryFault(name: Exclude<AnyCall, CallName>): Device.Failure | undefined {
    this.countDown([name])
    return this.dueFault([name])
  }

  addFault({ call, failure, nth = 1, times = 1 }: Fault): void {
    this.comingFaults.add(call, nth, { serial: this.faultCount++, call, failure, times })
  }

  addHook({ call, nth = 1 }: When, hook: (name: CallName) => void): void {
    this.hooks.add(call, nth, hook)
  }

  clearFaults(): void {
    for (const waiting of [this.hooks, this.comingFaults, this.dueFaults]) waiting.clear()
  }

  log(): ReadonlyArray<Call> {
    const entries = [...this.ring].sort((a, b) => a.number - b.number)
    // `run` ties each entry's arguments to its name.
    return entries.map((entry) => ({ ...entry }) as Call)
  }

  clearLog(): void {
    this.clearedAt = this.count
    this.ring.length = 0
  }

  private begin(name: CallName, args: ReadonlyArray<unknown>, variant: Variant | undefined): Entry {
    const entry = { number: this.count + 1, name, args, handle: undefined, failure: undefined, vuid: undefined }
    if (variant !== undefined) Object.assign(entry, variant)
    if (this.logLimit > 0) this.ring[(this.count - this.clearedAt) % this.logLimit] = entry
    this.count++
    if (name === "allocateMemory") this.allocateCalls++
    else if (name === "freeMemory") this.freeCalls++
    return entry
  }

  private countDown(kinds: Kinds): void {
    for (const fault of this.comingFaults.count(kinds)) this.dueFaults.add(fault)
  }

  private dueFault(kinds: Kinds): Device.Failure | undefined {
    if (this.dueFaults.size === 0) return undefined
    const possible = allFailures[kinds[0]]
    let oldest: PendingFault | undefined
    for (const fault of this.dueFaults) {
      const applies = kinds.includes(fault.call) && possible.some((it) => it === (fault.failure ?? it))
      if (applies && fault.serial < (oldest?.serial ?? Infinity)) oldest = fault
    }
    if (oldest === undefined) return undefined
    if (--oldest.times === 0) this.dueFaults.delete(oldest)
    const failure = oldest.failure ?? possible[0]
    if (failure === "DeviceLost") this.loseDevice()
    return failure
  }
}
