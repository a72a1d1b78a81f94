/** The bytes of one memory object, as the host and the device each see them. Only touched pages exist. */
import { ceilTo, floorTo } from "./numbers.js"
import { Dirty, Exposed, Page, pageSize, poison, Stale, Written } from "./page.js"
import type { Extent, Span } from "./Spans.js"
import { Traffic } from "./Traffic.js"
import { findWrites, isSurelyUnwritten, scrambleStale, Slabs, watch } from "./windows.js"

/** How the host's cache behaves over mappable memory that is not coherent. */
export interface Cache {
  readonly atomSize: number
  readonly earlyFlush: boolean
}

type Visit = (page: Page, from: number, to: number) => void

export class Contents {
  touchedBytes = 0
  readonly traffic = new Traffic()
  private readonly pages = new Map<number, Page>()
  private readonly watched = new Set<Page>()
  /** The mappings that have windows. Memory that devices share may have several. */
  private readonly viewers = new Set<object>()
  private slabs: Slabs | undefined = undefined

  constructor(
    private readonly size: number,
    private readonly cache: Cache | undefined
  ) {}

  hostWrite(offset: number, source: Uint8Array): void {
    const from = offset % pageSize
    if (source.length > 0 && from + source.length <= pageSize) {
      const page = this.touch(offset - from)
      page.setHost(source, from)
      return this.hostWrote(page, from, from + source.length)
    }
    const bytes = this.apart(source)
    this.eachPage(offset, bytes.length, (page, from, to) => {
      page.setHost(bytes.subarray(page.base + from - offset, page.base + to - offset), from)
      this.hostWrote(page, from, to)
    })
  }

  hostRead(offset: number, target: Uint8Array, stale: Extent): void {
    if (this.apart(target) !== target) {
      const copy = new Uint8Array(target.length)
      this.hostRead(offset, copy, stale)
      return target.set(copy)
    }
    this.eachPiece(offset, target.length, (page, from, to, done) => {
      target.set((page?.host ?? poison()).subarray(from, to), done)
      if (page === undefined || this.cache === undefined) return
      this.noticeWrites(page, from, to)
      page.runs(from, to, Written | Stale, Written | Stale, (start, end) =>
        stale.add(page.base + start, page.base + end)
      )
    })
  }

  openWindow(mapping: object, offset: number, length: number): Uint8Array {
    if (length === 0) return new Uint8Array(0)
    const slabs = (this.slabs ??= new Slabs(this.size))
    const window = slabs.view(offset, length)
    this.viewers.add(mapping)
    this.eachPage(offset, length, (page, from, to) => {
      watch(page, slabs)
      this.watched.add(page)
      page.runs(from, to, Exposed, 0, (start, end) => {
        this.noticeWrites(page, start, end)
        page.mark(start, end, 0, Exposed)
        scrambleStale(page, start, end)
      })
    })
    return window
  }

  closeWindows(mapping: object): void {
    if (!this.viewers.delete(mapping) || this.viewers.size > 0) return
    for (const page of this.watched) this.noticeWrites(page, 0, page.length)
    for (const page of this.watched) page.shadow = undefined
    this.watched.clear()
  }

  /** Finds what has been written through windows so far. */
  lookAt({ end, start }: Span): void {
    if (this.watched.size > 0)
      this.eachTouched(start, end - start, (page, from, to) => this.noticeWrites(page, from, to))
  }

  flush(offset: number, size: number): void {
    if (this.cache === undefined) return
    this.eachTouched(offset, size, (page, from, to) => {
      this.noticeWrites(page, from, to)
      page.runs(from, to, Dirty, Dirty, (start, end) => this.writeBack(page.base + start, page.base + end, Dirty))
    })
  }

  /** Unflushed writes in the range are lost on both sides. */
  invalidate(offset: number, size: number, unflushed: Extent): void {
    if (this.cache === undefined) return
    this.eachTouched(offset, size, (page, from, to) => {
      this.noticeWrites(page, from, to)
      page.runs(from, to, Written | Dirty, Written | Dirty, (start, end) => {
        unflushed.add(page.base + start, page.base + end)
        page.setDevice(poison().subarray(start, end), start)
        page.mark(start, end, Written, 0)
      })
      page.setHost(page.device.subarray(from, to), from)
      page.mark(from, to, Dirty | Stale, 0)
    })
  }

  findUnflushed(offset: number, size: number, found: Extent): void {
    if (this.cache === undefined) return
    this.eachTouched(offset, size, (page, from, to) => {
      this.noticeWrites(page, from, to)
      page.runs(from, to, Written | Dirty | Stale, Written | Dirty, (start, end) =>
        found.add(page.base + start, page.base + end)
      )
    })
  }

  findUnwritten(offset: number, size: number, found: Extent): void {
    this.eachPiece(offset, size, (page, from, to, done) => {
      if (page === undefined) return found.add(offset + done, offset + done + to - from)
      this.noticeWrites(page, from, to)
      page.runs(from, to, Written | Exposed, 0, (start, end) => found.add(page.base + start, page.base + end))
      page.runs(from, to, Written | Exposed, Exposed, (start, end) => {
        if (isSurelyUnwritten(page, start, end)) found.add(page.base + start, page.base + end)
      })
    })
  }

  deviceRead(offset: number, target: Uint8Array): void {
    this.eachPiece(offset, target.length, (page, from, to, done) => {
      if (page !== undefined) this.noticeWrites(page, from, to)
      target.set((page?.device ?? poison()).subarray(from, to), done)
    })
  }

  deviceWrite(offset: number, source: Uint8Array): void {
    this.eachPage(offset, source.length, (page, from, to) =>
      this.setAsDevice(page, from, source.subarray(page.base + from - offset, page.base + to - offset), Written)
    )
  }

  /** A relocation leaves undefined bytes undefined; any other copy defines all that it writes. */
  copyTo(target: Contents, offset: number, targetOffset: number, size: number, relocation: boolean): void {
    this.eachPiece(offset, size, (page, from, to, done) => {
      const at = targetOffset + done
      if (page === undefined) {
        return relocation ? target.discard(at, to - from) : target.deviceWrite(at, poison().subarray(from, to))
      }
      this.noticeWrites(page, from, to)
      target.deviceWrite(at, page.device.subarray(from, to))
      if (!relocation) return
      page.runs(from, to, Written | Exposed, 0, (start, end) => target.renew(at + start - from, end - start))
      page.runs(from, to, Written | Exposed, Exposed, (start, end) => {
        if (isSurelyUnwritten(page, start, end)) target.renew(at + start - from, end - start)
      })
    })
  }

  /** The device makes the range undefined. */
  discard(offset: number, size: number): void {
    this.eachTouched(offset, size, (page, from, to) => this.setAsDevice(page, from, poison().subarray(from, to), 0))
  }

  /** The range counts as never written, and keeps its bytes. */
  renew(offset: number, size: number): void {
    this.eachTouched(offset, size, (page, from, to) => {
      this.noticeWrites(page, from, to)
      page.mark(from, to, Written | Exposed, 0)
    })
  }

  /** A window on this memory would change while it is copied page by page, so it is copied first. */
  private apart(bytes: Uint8Array): Uint8Array {
    return this.slabs?.owns(bytes) === true ? bytes.slice() : bytes
  }

  private setAsDevice(page: Page, from: number, bytes: Uint8Array, state: number): void {
    const to = from + bytes.length
    this.noticeWrites(page, from, to)
    page.setDevice(bytes, from)
    page.mark(from, to, Written, this.cache === undefined ? state : state | Stale)
    if (page.shadow !== undefined) scrambleStale(page, from, to)
  }

  private noticeWrites(page: Page, from: number, to: number): void {
    if (page.shadow === undefined) return
    findWrites(page, from, to, (start, end, changed) => {
      this.traffic.hostWrote(page.base + changed.start, page.base + changed.end, this.traffic.racedByWindows)
      this.hostWrote(page, start, end)
    })
  }

  private hostWrote(page: Page, from: number, to: number): void {
    if (this.cache === undefined) return page.mark(from, to, 0, Written)
    page.mark(from, to, Stale, Written | Dirty)
    if (this.cache.earlyFlush) this.writeBack(page.base + from, page.base + to, 0)
  }

  /** Whole atoms go, so bytes that the device wrote beside the host's are overwritten, as by a cache line. */
  private writeBack(start: number, end: number, clear: number): void {
    const { atomSize } = this.cache!
    const first = floorTo(start, atomSize)
    this.eachTouched(first, Math.min(ceilTo(end, atomSize), this.size) - first, (page, from, to) => {
      page.device.set(page.host.subarray(from, to), from)
      if (clear === 0) return
      this.noticeWrites(page, from, to)
      page.mark(from, to, clear | Stale, 0)
    })
  }

  private touch(base: number): Page {
    let page = this.pages.get(base / pageSize)
    if (page === undefined) {
      page = new Page(base, Math.min(pageSize, this.size - base), this.cache !== undefined)
      this.pages.set(base / pageSize, page)
      this.touchedBytes += page.length
    }
    return page
  }

  /** Cuts a range at page boundaries. `done` counts the bytes before the piece. */
  private eachPiece(
    offset: number,
    size: number,
    visit: (page: Page | undefined, from: number, to: number, done: number) => void
  ): void {
    for (let done = 0; done < size;) {
      const from = (offset + done) % pageSize
      const to = Math.min(pageSize, from + size - done)
      visit(this.pages.get((offset + done - from) / pageSize), from, to, done)
      done += to - from
    }
  }

  private eachPage(offset: number, size: number, visit: Visit): void {
    this.eachPiece(offset, size, (page, from, to, done) => visit(page ?? this.touch(offset + done - from), from, to))
  }

  /** Costs the lesser of the range and the touched pages, so flushing a huge, empty object is quick. */
  private eachTouched(offset: number, size: number, visit: Visit): void {
    if (size / pageSize <= this.pages.size) {
      return this.eachPiece(offset, size, (page, from, to) => page && visit(page, from, to))
    }
    for (const page of this.pages.values()) {
      const from = Math.max(offset - page.base, 0)
      const to = Math.min(offset + size - page.base, page.length)
      if (from < to) visit(page, from, to)
    }
  }
}
