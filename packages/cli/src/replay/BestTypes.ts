/** Knows which memory types suit a request best. */
import type { DeviceProfile, Trace } from "@heapwright/core"
import { explain } from "@heapwright/core/internal/selection"

/** A run has a handful of kinds of request. */
const mostRemembered = 1024

/** The best is the first choice. One that ties with it in the same heap is as good. */
export class BestTypes {
  private readonly known = new Map<string, ReadonlyArray<number>>()

  /** Away from the recorded device, a replay ignores `memoryTypeBits`. */
  constructor(
    private readonly profile: DeviceProfile.DeviceProfile,
    private readonly atHome: boolean
  ) {}

  /** Their indices, with the one that is tried first in front. */
  of(request: Trace.Allocate): ReadonlyArray<number> {
    const { allowTransferInstead, hostAccess, preferredFlags, requiredFlags, tileMemory, transferOnly, usage } = request
    const memoryTypeBits = this.atHome ? request.memoryTypeBits : undefined
    const others = memoryTypeBits ?? requiredFlags ?? preferredFlags ?? hostAccess ?? transferOnly ?? tileMemory
    const key =
      others === undefined
        ? (usage ?? "")
        : [
            usage,
            memoryTypeBits,
            requiredFlags,
            preferredFlags,
            hostAccess,
            allowTransferInstead,
            transferOnly,
            tileMemory
          ].join()
    const known = this.known.get(key)
    if (known !== undefined) return known
    const { ranking, verdicts } = explain(this.profile, { ...request, memoryTypeBits })
    const costs = verdicts.map((verdict) => (verdict._tag === "Candidate" ? verdict.cost : Infinity))
    const heapOf = (type: number): number => this.profile.memoryTypes[type]!.heapIndex
    const best = ranking.filter((type) => costs[type] === costs[ranking[0]!] && heapOf(type) === heapOf(ranking[0]!))
    if (this.known.size >= mostRemembered) this.known.clear()
    this.known.set(key, best)
    return best
  }
}
