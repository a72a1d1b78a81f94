/** Vulkan's packed version numbers. */

export const formatVersion = (version: number): string =>
  `${(version >>> 22) & 0x7f}.${(version >>> 12) & 0x3ff}.${version & 0xfff}`

/** Reads `"1.2"` or `"1.2.198"`. */
export const parseVersion = (text: unknown): number | undefined => {
  const [, minor, patch = "0"] = (typeof text === "string" && /^1\.(\d{1,3})(?:\.(\d{1,3}))?$/.exec(text)) || []
  return minor === undefined ? undefined : (1 << 22) | (Number(minor) << 12) | Number(patch)
}

/** The lower of the two versions. Vulkan ignores the patch number that an application asks for. */
export const versionInUse = (asked: number, device: number): number => (device >>> 12 <= asked >>> 12 ? device : asked)
