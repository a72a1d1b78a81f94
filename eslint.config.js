import js from "@eslint/js"
import { defineConfig } from "eslint/config"
import { builtinModules } from "node:module"
import typescript from "typescript-eslint"

/** What each package's source may import: core <- allocator <- the two devices <- cli. */
const layers = {
  core: { siblings: [], node: false },
  allocator: { siblings: ["core"], node: false },
  "device-sim": { siblings: ["core", "allocator"], node: false },
  "device-vulkan": { siblings: ["core", "allocator"], node: true },
  webgpu: { siblings: ["core", "allocator"], node: false },
  cli: { siblings: ["core", "allocator", "device-sim", "device-vulkan"], node: true },
  bench: { siblings: ["core", "allocator", "device-sim", "device-vulkan", "webgpu"], node: true }
}

const nodeGlobals = ["process", "Buffer", "global", "require", "module", "__dirname", "__filename", "setImmediate"]

const boundaries = ([name, { node, siblings }]) => {
  const banned = Object.keys(layers).filter((other) => other !== name && !siblings.includes(other))
  const patterns = [
    {
      regex: `^@?heapwright/(${banned.join("|")})(/|$)`,
      message: "Imports point one way: core <- allocator <- the two devices <- cli."
    },
    { regex: "^([.][.]/)+(packages/)?[\\w-]+/(src|test|dist)/", message: "Import another package by its name." },
    ...(name === "bench" ? [] : [{ regex: "^heapwright(/|$)", message: "Source imports siblings as @heapwright/*." }]),
    ...(node
      ? []
      : [
          {
            regex: `^(node:|koffi$|@effect/platform-node|(${builtinModules.join("|")})$)`,
            message: "This package also runs in a browser, so it uses nothing from Node."
          }
        ])
  ]
  return {
    files: [`packages/${name}/src/**`],
    rules: {
      "no-restricted-imports": ["error", { patterns }],
      // `no-restricted-imports` does not see `import()`, as a value or as a type.
      "no-restricted-syntax": [
        "error",
        ...patterns.flatMap(({ message, regex }) =>
          ["ImportExpression > Literal", "TSImportType Literal"].map((parent) => ({
            selector: `${parent}[value=/${regex.replaceAll("/", "\\x2f")}/]`,
            message
          }))
        )
      ],
      "no-restricted-globals": ["error", ...(node ? [] : nodeGlobals)]
    }
  }
}

export default defineConfig(
  { ignores: ["**/dist/", ".cache/"] },
  { linterOptions: { reportUnusedDisableDirectives: "error" } },
  js.configs.recommended,
  typescript.configs.strict,
  {
    rules: {
      eqeqeq: ["error", "always", { null: "ignore" }],
      // `Effect.gen` needs a generator even when the body has nothing to yield.
      "require-yield": "off",
      // Every read of a typed array is `number | undefined` under `noUncheckedIndexedAccess`.
      "@typescript-eslint/no-non-null-assertion": "off",
      "@typescript-eslint/no-empty-object-type": ["error", { allowInterfaces: "with-single-extends" }],
      // It rejects `Deferred.make<void>()` and the like.
      "@typescript-eslint/no-invalid-void-type": "off",
      "@typescript-eslint/no-unused-vars": [
        "error",
        { argsIgnorePattern: "^_", varsIgnorePattern: "^_$", ignoreRestSiblings: true }
      ]
    }
  },
  // Scripts are JavaScript that `tsc` checks, and it knows Node's globals.
  { files: ["scripts/**"], rules: { "no-undef": "off" } },
  {
    files: ["packages/*/src/**/*.ts"],
    rules: {
      "@typescript-eslint/consistent-type-imports": ["error", { disallowTypeAnnotations: false }],
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/explicit-module-boundary-types": "error"
    }
  },
  // A last overload is what `Parameters` and error messages show, so it is not merged into those before it.
  {
    files: ["packages/allocator/src/{Allocator,Mapping,Resource,Transfer}.ts"],
    rules: { "@typescript-eslint/unified-signatures": "off" }
  },
  {
    files: ["packages/*/dtslint/**"],
    rules: {
      "no-restricted-properties": [
        "error",
        ...["skip", "only", "todo"].map((property) => ({ property, message: "Every type test must run." }))
      ]
    }
  },
  Object.entries(layers).map(boundaries)
)
