/**
 * Says in words why a request does not compile. A function takes `Explained` in its last two overloads, which accept
 * nothing new: with more than three overloads, the compiler reports only the last one's complaint. Their spare
 * type parameter keeps them out of the way of `allocate<R>`.
 */

/** Whether the field `K` of `R` may hold a `V`. */
export type May<R, K extends string, V> = K extends keyof R ? ([R[K] & V] extends [never] ? false : true) : false

/** The usages that look at `hostAccess` and `transferOnly`. */
export type Auto = "auto" | "auto-prefer-device" | "auto-prefer-host"

/** Whether the usage may be another than those. `Default` is that of a request without one. */
export type MayBeFixed<R, Default> = [R extends { readonly usage: infer U } ? U : Default] extends [Auto] ? false : true

/** `Text`, if both conditions hold. */
export type When<A, B, Text> = [A, B] extends [true, true] ? Text : never

/** Each rule between options that a request of type `R` breaks. */
export type Contradiction<R, Default> =
  | When<
      May<R, "hostAccess", string>,
      MayBeFixed<R, Default>,
      "hostAccess needs a usage of auto, auto-prefer-device or auto-prefer-host"
    >
  | When<
      May<R, "transferOnly", true>,
      MayBeFixed<R, Default>,
      "transferOnly needs a usage of auto, auto-prefer-device or auto-prefer-host"
    >
  | When<
      May<R, "allowTransferInstead", true>,
      R extends { readonly hostAccess: string } ? false : true,
      "allowTransferInstead needs hostAccess"
    >
  | When<
      May<R, "dedicated", true>,
      May<R, "neverAllocate", true>,
      "dedicated needs new memory, which neverAllocate forbids"
    >
  | When<May<R, "dedicated", true>, May<R, "pool", object>, "dedicated cannot go with a pool">
  | When<May<R, "mapped", true>, May<R, "canBecomeLost", true>, "mapped cannot go with canBecomeLost">
  | When<May<R, "fromTop", true>, "pool" extends keyof R ? false : true, "fromTop needs a linear pool">

/** What is wrong with `R`, as text: a field that `Known` lacks, or else a contradiction. */
export type Mistake<R, Known, Default> = [Exclude<keyof R, keyof Known>] extends [never]
  ? Contradiction<R, Default>
  : `there is no option ${Exclude<keyof R, keyof Known> & string}`

/** The mistake in `R`, which no argument matches, or else `Known`. The first condition is only there to infer `R`. */
export type Explained<R, Known, Default = "unknown"> = 0 extends 1 & R
  ? R
  : [Mistake<R, Known, Default>] extends [never]
    ? Known
    : Mistake<R, Known, Default>

/**
 * `Precise` in a call, and `Loose` where the compiler holds a user's function against the overload, which erases its
 * type parameters to `any`. No function could be written that is precise for every request.
 */
export type Unless<Erased, Loose, Precise> = 0 extends 1 & Erased ? Loose : Precise
