/** Unpacks gzip as a stream. */
import { createGunzip } from "node:zlib"

/** Whether bytes start an archive. */
export const isGzip = (start: Uint8Array): boolean => start[0] === 0x1f && start[1] === 0x8b

/**
 * It reads and unpacks only as far as it is asked, however much a chunk expands. An archive that stops early gives all
 * that it has and calls `onCut`; a pipe would drop the last of that along with its error.
 */
export async function* gunzip(chunks: AsyncIterable<Uint8Array>, onCut: () => void): AsyncGenerator<Uint8Array> {
  const zlib = createGunzip({ chunkSize: 64 * 1024 })
  const state: { busy: boolean; ended: boolean; error?: NodeJS.ErrnoException; wake?: () => void } = {
    busy: false,
    ended: false
  }
  const note = (change: Partial<typeof state>): void => Object.assign(state, change).wake?.()
  zlib.on("readable", () => note({}))
  zlib.on("end", () => note({ ended: true }))
  zlib.on("error", (error) => note({ ended: true, error }))

  async function* drain(): AsyncGenerator<Uint8Array> {
    for (;;) {
      const output: Uint8Array | null = zlib.read()
      if (output !== null) yield output
      else if (state.ended || !state.busy) return
      else await new Promise<void>((wake) => (state.wake = wake))
    }
  }

  try {
    for await (const chunk of chunks) {
      state.busy = true
      zlib.write(chunk, () => note({ busy: false }))
      yield* drain()
      if (state.ended) break
    }
    state.busy = true
    zlib.end()
    yield* drain()
  } finally {
    zlib.destroy()
  }
  if (state.error?.code === "Z_BUF_ERROR") onCut()
  else if (state.error !== undefined) throw new Error(`its gzip data is damaged (${state.error.message})`)
}
