/**
 * Where a call was made. The stack must be read when the Effect is built, since by the time it runs the caller's
 * frames are gone; and no allocator is in reach then. So one count says whether any allocator wants origins.
 */
let wanted = 0

export const wantOrigins = (change: 1 | -1): void => {
  wanted += change
}

/** While a public function calls a service, the service's own look at the stack would find only that function. */
let caller: { readonly origin: string | undefined } | undefined

export const onBehalfOf = <A>(origin: string | undefined, call: () => A): A => {
  if (wanted === 0) return call()
  const outer = caller
  caller = { origin }
  try {
    return call()
  } finally {
    caller = outer
  }
}

/** Frames to drop: this function's own, and that of the public function which calls it. */
const OWN_FRAMES = 2

/** Call it directly from a public function. */
export const callSite = (): string | undefined => {
  if (wanted === 0) return undefined
  if (caller !== undefined) return caller.origin
  const frames = (new Error().stack ?? "").split("\n").filter((line) => /:\d+:\d+\)?$/.test(line))
  // Callers are mostly nameless generators, so only the place is kept: from "at name (place)", or "name@place".
  return frames[OWN_FRAMES]?.trim()
    .replace(/^at [^(]*? \((.*)\)$/, "$1")
    .replace(/^at (async )?|^[^@/\\]*@/, "")
}
