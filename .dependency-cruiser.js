/** The order of the allocator's floors. `npm run floors` checks it, with type imports counted. */
const source = "^packages/allocator/src"

/** From the bottom up. Folders on one line know nothing of each other. */
const floors = [
  ["placement", "policy"],
  ["base"],
  ["heap"],
  ["block"],
  ["mapping"],
  ["allocation"],
  ["resource"],
  ["effects"],
  ["access", "transfer", "defragment", "slices", "observe"],
  ["service"]
]

/** @param {Array<string>} folders */
const within = (folders) => `${source}/internal/(${folders.join("|")})/`
/** @param {string} folder */
const upTo = (folder) => floors.slice(0, floors.findIndex((floor) => floor.includes(folder)) + 1).flat()

/** The public modules that are only types, and so can be named from below. */
const leaves = `${source}/(shapes/|View[.]ts|Allocation[.]ts)`

/** @type {Required<Pick<import("dependency-cruiser").IConfiguration, "forbidden" | "options">>} */
const configuration = {
  forbidden: [
    ...floors.slice(0, -1).flatMap((floor, level) =>
      floor.map((folder) => ({
        name: `${folder}-imports-only-from-below`,
        severity: /** @type {const} */ ("error"),
        from: { path: within([folder]) },
        to: { path: source, pathNot: [within([folder, ...floors.slice(0, level).flat()]), leaves] }
      }))
    ),
    {
      name: "every-folder-is-a-floor",
      severity: "error",
      from: { path: source },
      to: { path: `${source}/internal/`, pathNot: within(floors.flat()) }
    },
    {
      name: "no-effect-in-the-lower-floors",
      severity: "error",
      from: { path: [within(upTo("resource")), `${source}/shapes/(driver|pools|resources|external)`] },
      to: { path: ["(^|/)effect(/|$)", `${source}/[A-Z]`] }
    },
    {
      name: "leaves-import-no-floor",
      severity: "error",
      from: { path: leaves },
      to: { path: `${source}/internal/` }
    }
  ],
  options: {
    tsPreCompilationDeps: true,
    doNotFollow: { path: "node_modules" },
    enhancedResolveOptions: { exportsFields: ["exports"], conditionNames: ["import", "default"] }
  }
}

export default configuration
