/** Numbers for people, the same in every locale. It runs in the page too. */

/** `1,234,567`. */
export const showCount = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ",")

/** `1 block`, `2 blocks`. */
export const counted = (count: number, noun: string): string => `${showCount(count)} ${noun}${count === 1 ? "" : "s"}`

/** `12.5%`. Only nothing is `0%`, and only all is `100%`. */
export const showShare = (part: number, whole: number): string => {
  const percent = whole === 0 ? 0 : Number(((100 * part) / whole).toFixed(1))
  if (percent === 0 && part > 0) return "<0.1%"
  return percent === 100 && part < whole ? ">99.9%" : `${percent}%`
}
