/**
 * Installs the workspace with the pinned pnpm, unless that is done already. It runs before anything is installed,
 * so it is JavaScript and imports only Node. It writes to stderr, since the stdout of `npm pack` is read by programs.
 */
import { spawnSync } from "node:child_process"
import { createHash } from "node:crypto"
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { fileURLToPath } from "node:url"

process.chdir(fileURLToPath(new URL("..", import.meta.url)))

/** npm hands its own command's flags to scripts, where they would steer these installs too. Registry settings stay. */
const outerFlag = /^npm_config_(force|global|location|dry_run|omit|include|production|json|loglevel|(local_)?prefix)$/i
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !outerFlag.test(name)))

/** @type {(command: string, args: ReadonlyArray<string>, shell?: boolean) => void} */
const run = (command, args, shell = false) => {
  const { error, status, stderr, stdout } = spawnSync(command, args, { env, shell, encoding: "utf8" })
  if (status === 0) return
  console.error(`${error?.message ?? stdout + stderr}\nThis failed: ${command} ${args.join(" ")}`)
  process.exit(1)
}

/** @type {(file: string) => string} */
const read = (file) => (existsSync(file) ? readFileSync(file, "utf8") : "")

const install = () => {
  const { packageManager } = JSON.parse(read("package.json"))
  const home = `.cache/${packageManager.replace("@", "-")}`
  const pnpm = `${home}/node_modules/pnpm/bin/pnpm.cjs`
  if (!existsSync(pnpm)) {
    // On Windows npm is a batch file, which only a shell can start.
    run(
      "npm",
      ["install", "--prefix", home, "--no-save", "--ignore-scripts", packageManager],
      process.platform === "win32"
    )
  }
  const flags = ["--frozen-lockfile", "--ignore-scripts", "--prod=false", "--config.confirmModulesPurge=false"]
  run(process.execPath, [pnpm, "install", ...flags])
}

const manifests = readdirSync("packages").map((name) => `packages/${name}/package.json`)
const inputs = [process.platform, process.arch, ...["pnpm-lock.yaml", "package.json", ...manifests].map(read)]
const digest = createHash("sha256").update(inputs.join("\0")).digest("hex")
const stamp = "node_modules/.heapwright-install"

// `npm install` leaves its own tree, which has neither the locked versions nor the workspace's packages.
if (existsSync("node_modules/.package-lock.json")) rmSync("node_modules", { recursive: true })

// Without a lockfile, `npm install` starts from pnpm's links, takes each for a project of ours, and fails after
// minutes on their development dependencies. An empty one, which git ignores, makes it start afresh.
if (!existsSync("package-lock.json"))
  writeFileSync("package-lock.json", '{ "lockfileVersion": 3, "packages": { "": {} } }\n')

if (read(stamp) !== digest) {
  console.error("Installing dependencies...")
  install()
  writeFileSync(stamp, digest)
}
