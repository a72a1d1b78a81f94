/** The one door into the device: it counts and logs calls, runs hooks, injects faults and records violations. */
import type { Device } from "@heapwright/allocator"
import type { Call, CallName, FallibleQuery } from "../DeviceSim.js"
import { RuleViolation } from "../RuleViolation.js"
import { broken } from "./violation.js"

const common = ["OutOfDeviceMemory", "OutOfHostMemory", "Unknown", "ValidationFailed"] as const

export const failures: Readonly<Record<CallName | FallibleQuery, ReadonlyArray<Device.Failure>>> = {
  allocateMemory: [...common, "TooManyObjects"],
  freeMemory: [],
  mapMemory: ["MemoryMapFailed", ...common],
  unmapMemory: [],
  flushRanges: common,
  invalidateRanges: common,
  createBuffer: common,
  destroyBuffer: [],
  bindBuffer: common,
  createImage: common,
  destroyImage: [],
  bindImage: common,
  submit: [...common, "DeviceLost"],
  destroyFence: [],
  imageLimits: common,
  fenceStatus: [...common, "DeviceLost"]
}

export const vulkanNames: Readonly<Record<CallName, string>> = {
  allocateMemory: "vkAllocateMemory",
  freeMemory: "vkFreeMemory",
  mapMemory: "vkMapMemory",
  unmapMemory: "vkUnmapMemory",
  flushRanges: "vkFlushMappedMemoryRanges",
  invalidateRanges: "vkInvalidateMappedMemoryRanges",
  createBuffer: "vkCreateBuffer",
  destroyBuffer: "vkDestroyBuffer",
  bindBuffer: "vkBindBufferMemory",
  createImage: "vkCreateImage",
  destroyImage: "vkDestroyImage",
  bindImage: "vkBindImageMemory",
  submit: "vkQueueSubmit",
  destroyFence: "vkDestroyFence"
}

interface Countdown {
  readonly call: CallName | FallibleQuery | undefined
  /** The matching calls up to and including the one that is meant. */
  remaining: number
}

interface PendingFault extends Countdown {
  readonly failure: Device.Failure | undefined
  times: number
}

interface PendingHook extends Countdown {
  readonly run: (name: CallName) => void
}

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
  readonly faults = new Set<PendingFault>()
  readonly hooks = new Set<PendingHook>()
  /** A ring, with call number `n` at `(n - 1) % logLimit`. */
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
  run<N extends CallName, A>(name: N, args: Parameters<Device.Device[N]>, check: () => () => A): A | Device.Failure {
    const entry = this.begin(name, args)
    const commit = this.checked(() => {
      if (!this.closed) return check()
      const parent = name === "submit" ? "queue" : "device"
      throw broken(`${vulkanNames[name]}-${parent}-parameter`, `${name} came after the device's layer had closed`)
    }, entry)
    const result = this.dueFault(name, true) ?? commit()
    if (typeof result === "bigint") entry.handle = result
    else if (typeof result === "string") entry.failure = result as Device.Failure
    return result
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
  queryFault(name: FallibleQuery): Device.Failure | undefined {
    for (const fault of this.faults) if (fault.call === name) fault.remaining--
    return this.dueFault(name, false)
  }

  log(): ReadonlyArray<Call> {
    const entries = this.ring.filter((entry) => entry.number > this.clearedAt).sort((a, b) => a.number - b.number)
    // `run` ties each entry's arguments to its name.
    return entries.map((entry) => ({ ...entry }) as Call)
  }

  clearLog(): void {
    this.clearedAt = this.count
  }

  private begin(name: CallName, args: ReadonlyArray<unknown>): Entry {
    if (this.hooks.size > 0) this.runHooks(name)
    if (this.faults.size > 0) for (const fault of this.faults) if ((fault.call ?? name) === name) fault.remaining--
    const entry = { number: this.count + 1, name, args, handle: undefined, failure: undefined, vuid: undefined }
    if (this.logLimit > 0) this.ring[this.count % this.logLimit] = entry
    this.count++
    if (name === "allocateMemory") this.allocateCalls++
    else if (name === "freeMemory") this.freeCalls++
    return entry
  }

  /** A hook may call the device, so all that are due leave the set before any runs. */
  private runHooks(name: CallName): void {
    const due = [...this.hooks].filter((hook) => (hook.call ?? name) === name && --hook.remaining === 0)
    for (const hook of due) this.hooks.delete(hook)
    for (const hook of due) hook.run(name)
  }

  private dueFault(name: CallName | FallibleQuery, counted: boolean): Device.Failure | undefined {
    if (this.faults.size === 0) return undefined
    for (const fault of this.faults) {
      if (fault.remaining > 0 || (fault.call === undefined ? !counted : fault.call !== name)) continue
      const failure = fault.failure ?? failures[name][0]
      if (failure === undefined || !failures[name].includes(failure)) continue
      if (--fault.times === 0) this.faults.delete(fault)
      if (failure === "DeviceLost") this.loseDevice()
      return failure
    }
    return undefined
  }
}
