/** Follows a program's memory objects, buffers and images through its calls. */
import { isPowerOfTwo } from "../arithmetic.js"
import { badField, isNode, type Node } from "../report/jsonFields.js"
import { refuse } from "../report/refusal.js"
import { toAmount } from "../report/values.js"
import { showBytes } from "../show.js"
import { describeBuffer, describeImage, type Description } from "./descriptions.js"
import { type CapturedGpu, Gpus } from "./Gpus.js"
import type { Binding, Event, Memory, Named, Requirements, Resource } from "./objects.js"
import { chained, type Handle, isTrue, readCount, readHandle, readStructure, readStructures } from "./values.js"

/** Both together fit in a JavaScript heap of 256 MiB. */
const maxObjects = 250_000
const maxNameCharacters = 16 * 2 ** 20

/** The names of objects that have ended wait in the importer's queue, and no limit above counts them. */
const longestName = 1024

/** How many descriptions keep their requirements, for a program that asks once and creates many. */
const mostRemembered = 4096

/** No driver asks more of a buffer. */
const assumedAlignment = 256

const none: ReadonlyArray<never> = []

/** What a replay cannot know or leaves out, with how often it was met. */
export type Doubt = "estimated" | "aliased" | "unknown" | "sparse" | "swapchain" | "refused"

const planeOf = (info: Node): number => {
  const aspect = chained(info, "planeAspect")
  return typeof aspect === "string" ? Number(/PLANE_([0-3])/.exec(aspect)?.[1] ?? 0) : 0
}

const withPlane = <A>(
  planes: ReadonlyArray<A | undefined>,
  plane: number,
  value: A | undefined
): Array<A | undefined> =>
  Array.from({ length: Math.max(planes.length, plane + 1) }, (_, index) => (index === plane ? value : planes[index]))

const readRequirements = (args: Node): Requirements => {
  const outer = readStructure(args, "pMemoryRequirements")
  const inner = isNode(outer["memoryRequirements"]) ? outer["memoryRequirements"] : outer
  const alignment = readCount(inner, "alignment") || 1
  if (!isPowerOfTwo(alignment)) badField("alignment", alignment, "a power of two")
  const preferred = isTrue(chained(outer, "prefersDedicatedAllocation")) ? "preferred" : undefined
  return {
    size: readCount(inner, "size") || 1,
    alignment,
    dedicated: isTrue(chained(outer, "requiresDedicatedAllocation")) || preferred
  }
}

/** It holds what is live, and adds each change to `events`. */
export class Program {
  readonly gpus = new Gpus()
  readonly doubts = new Map<Doubt, number>()
  /** The GPUs that it allocated from. One that the capture does not name is `undefined`. */
  readonly hosts = new Set<CapturedGpu | undefined>()
  name: string | undefined
  /** Of the call that is being applied. */
  line = 0
  allocateCalls = 0
  peakReservedBytes = 0
  peakBlockCount = 0
  private reservedBytes = 0
  private nameCharacters = 0
  private readonly devices = new Map<Handle, CapturedGpu>()
  private readonly memories = new Map<Handle, Memory>()
  private readonly resources = new Map<Handle, Resource>()
  /** The live objects of each device, which end with it. */
  private readonly owned = new Map<Handle, Set<Memory | Resource>>()
  private readonly remembered = new Map<string, Requirements>()

  constructor(private readonly emit: (event: Event) => void) {}

  /** How many objects are live. */
  get size(): number {
    return this.devices.size + this.memories.size + this.resources.size
  }

  /** The calls that matter, by their names without version or vendor. */
  readonly calls: Readonly<Record<string, (args: Node) => void>> = {
    ...this.gpus.calls,
    vkCreateInstance: (args) => {
      const { pApplicationInfo: info } = readStructure(args, "pCreateInfo")
      const name = isNode(info) ? info["pApplicationName"] : undefined
      if (typeof name === "string" && name !== "") this.name ??= name
    },
    vkCreateDevice: (args) => {
      const gpu = this.gpus.of(args)
      gpu.use(readStructure(args, "pCreateInfo"))
      this.devices.set(readHandle(args, "pDevice"), gpu)
      this.checkSize()
    },
    vkDestroyDevice: (args) => {
      const device = readHandle(args, "device")
      for (const object of this.owned.get(device) ?? none) this.end(object)
      this.devices.delete(device)
    },
    vkAllocateMemory: (args) => this.allocate(args),
    vkFreeMemory: (args) => this.end(this.memories.get(readHandle(args, "memory"))),
    vkMapMemory: (args) => this.map(isNode(args["pMemoryMapInfo"]) ? args["pMemoryMapInfo"] : args),
    ...this.resourceCalls("Buffer", "buffer", describeBuffer),
    ...this.resourceCalls("Image", "image", describeImage),
    vkSetDebugUtilsObjectName: (args) => this.rename(readStructure(args, "pNameInfo"), "objectHandle"),
    vkDebugMarkerSetObjectName: (args) => this.rename(readStructure(args, "pNameInfo"), "object"),
    vkQueuePresent: () => this.emit({ type: "frame", line: this.line }),
    vkFrameBoundary: () => this.emit({ type: "frame", line: this.line }),
    vkQueueBindSparse: () => this.doubt("sparse"),
    vkCreateSwapchain: () => this.doubt("swapchain")
  }

  doubt(doubt: Doubt): void {
    this.doubts.set(doubt, (this.doubts.get(doubt) ?? 0) + 1)
  }

  private resourceCalls(noun: string, field: string, describe: (info: Node) => Description): Program["calls"] {
    return {
      [`vkCreate${noun}`]: (args) => this.create(args, `p${noun}`, describe(readStructure(args, "pCreateInfo"))),
      [`vkDestroy${noun}`]: (args) => this.end(this.resources.get(readHandle(args, field))),
      [`vkGet${noun}MemoryRequirements`]: (args) => {
        const info = isNode(args["pInfo"]) ? args["pInfo"] : args
        const resource = this.resources.get(readHandle(info, field))
        if (resource === undefined) return
        const [plane, requirements] = [planeOf(info), readRequirements(args)]
        resource.requirements = withPlane(resource.requirements, plane, requirements)
        if (resource.key !== undefined && plane === 0) this.remember(resource.key, requirements)
        resource.key = undefined
      },
      [`vkGetDevice${noun}MemoryRequirements`]: (args) => {
        const info = readStructure(args, "pInfo")
        if (planeOf(info) === 0) this.remember(describe(readStructure(info, "pCreateInfo")).key, readRequirements(args))
      },
      [`vkBind${noun}Memory`]: (args) => {
        for (const info of "pBindInfos" in args ? readStructures(args, "pBindInfos") : [args]) this.bind(info, field)
      }
    }
  }

  private checkSize(): void {
    if (this.size > maxObjects) {
      refuse("too-large", `More than the limit of ${maxObjects} buffers, images and memory objects are live.`)
    }
  }

  private add<A extends Memory | Resource>(table: Map<Handle, A>, object: A): void {
    this.end(table.get(object.handle))
    table.set(object.handle, object)
    this.owned.set(object.device, (this.owned.get(object.device) ?? new Set()).add(object))
    this.checkSize()
  }

  private allocate(args: Node): void {
    const info = readStructure(args, "pAllocateInfo")
    const device = readHandle(args, "device")
    const memory: Memory = {
      handle: readHandle(args, "pMemory"),
      device,
      gpu: this.devices.get(device),
      size: readCount(info, "allocationSize"),
      typeIndex: readCount(info, "memoryTypeIndex"),
      dedicated: ["image", "buffer"].some((field) => (toAmount(chained(info, field)) ?? 0) > 0),
      name: undefined,
      mappedFrom: Number.MAX_SAFE_INTEGER,
      mappedTo: 0,
      hasHeldOptimalImage: false,
      boundBytes: 0,
      latestOffset: undefined,
      bindings: undefined
    }
    const typeCount = memory.gpu?.layout?.memoryTypes.length ?? 32
    if (memory.typeIndex >= typeCount) badField("memoryTypeIndex", memory.typeIndex, `below ${typeCount}`)
    this.add(this.memories, memory)
    this.hosts.add(memory.gpu)
    this.allocateCalls++
    this.peakReservedBytes = Math.max(this.peakReservedBytes, (this.reservedBytes += memory.size))
    this.peakBlockCount = Math.max(this.peakBlockCount, this.memories.size)
    this.emit({ type: "allocate", memory, line: this.line })
  }

  private map(info: Node): void {
    const memory = this.memories.get(readHandle(info, "memory"))
    if (memory === undefined) return
    const offset = readCount(info, "offset")
    memory.mappedFrom = Math.min(memory.mappedFrom, offset)
    // Later versions write `VK_WHOLE_SIZE` by name.
    memory.mappedTo = Math.max(memory.mappedTo, Math.min(offset + (toAmount(info["size"]) ?? Infinity), memory.size))
  }

  private create(args: Node, field: string, { estimate, key, kind, usage }: Description): void {
    const [handle, device] = [readHandle(args, field), readHandle(args, "device")]
    this.add(this.resources, {
      handle,
      device,
      kind,
      usage,
      estimate,
      key,
      name: undefined,
      requirements: none,
      bindings: none
    })
  }

  private remember(key: string, requirements: Requirements): void {
    if (this.remembered.size >= mostRemembered) this.remembered.clear()
    this.remembered.set(key, requirements)
  }

  private bind(info: Node, field: string): void {
    const handle = readHandle(info, "memory")
    // An image that is bound to a swapchain has no memory of the program's.
    if (handle === 0) return
    const [resource, memory] = [this.resources.get(readHandle(info, field)), this.memories.get(handle)]
    if (resource === undefined || memory === undefined) return this.doubt("unknown")
    const [plane, offset] = [planeOf(info), readCount(info, "memoryOffset")]
    const stated = resource.requirements[plane] ?? (plane === 0 ? this.remembered.get(resource.key ?? "") : undefined)
    if (stated === undefined) this.doubt("estimated")
    const { alignment, dedicated, size } = stated ?? {
      size: Math.max(Math.min(resource.estimate, memory.size - offset), 1),
      alignment: assumedAlignment,
      dedicated: undefined
    }
    this.unbind(resource.bindings[plane])
    const binding: Binding = { resource, plane, memory, offset, size, alignment, dedicated }
    resource.bindings = withPlane(resource.bindings, plane, binding)
    resource.key = undefined
    memory.bindings = (memory.bindings ?? new Set()).add(binding)
    memory.hasHeldOptimalImage ||= resource.kind === "optimal-image"
    // These two signs cost nothing, and find the usual aliases: twins that are bound in turn, and crowded blocks.
    const crowded = (memory.boundBytes += size) > memory.size && memory.bindings.size > 1
    if (crowded || memory.latestOffset === offset) this.doubt("aliased")
    memory.latestOffset = offset
    this.emit({ type: "bind", binding, line: this.line })
  }

  private unbind(binding: Binding | undefined): void {
    if (binding === undefined) return
    const { memory, plane, resource, size } = binding
    resource.bindings = withPlane(resource.bindings, plane, undefined)
    memory.bindings!.delete(binding)
    memory.boundBytes -= size
    if (memory.latestOffset === binding.offset) memory.latestOffset = undefined
    this.emit({ type: "unbind", binding, line: this.line })
  }

  /** Memory may be freed before its resources are destroyed, and they are no longer bound from then on. */
  private end(object: Memory | Resource | undefined): void {
    if (object === undefined) return
    for (const binding of object.bindings ?? none) this.unbind(binding)
    this.nameCharacters -= object.name?.length ?? 0
    const siblings = this.owned.get(object.device)!
    if (siblings.delete(object) && siblings.size === 0) this.owned.delete(object.device)
    if ("kind" in object) return void this.resources.delete(object.handle)
    this.memories.delete(object.handle)
    this.reservedBytes -= object.size
    this.emit({ type: "free", memory: object, line: this.line })
  }

  private rename(info: Node, field: string): void {
    const { objectType, pObjectName: name } = info
    const noun =
      typeof objectType === "string" ? /TYPE_(BUFFER|IMAGE|DEVICE_MEMORY)(?:_EXT)?$/.exec(objectType)?.[1] : undefined
    if (noun === undefined || typeof name !== "string" || name === "") return
    const object: Named | undefined = (noun === "DEVICE_MEMORY" ? this.memories : this.resources).get(
      readHandle(info, field)
    )
    if (object === undefined) return
    // Joining makes a copy, where a slice would keep the whole text alive.
    const kept = name.length > longestName ? [...name.slice(0, longestName - 1), "…"].join("") : name
    this.nameCharacters += kept.length - (object.name?.length ?? 0)
    if (this.nameCharacters > maxNameCharacters) {
      refuse("too-large", `The names of the live objects pass the limit of ${showBytes(maxNameCharacters)}.`)
    }
    object.name = kept
  }
}
