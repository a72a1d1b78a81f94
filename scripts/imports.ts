/** Finds and follows the imports of emitted code and declarations. */
import * as Path from "node:path"
import ts from "typescript"

/** Parses a module, with parent links. */
export const parse = (file: string, text: string): ts.SourceFile =>
  ts.createSourceFile(file, text, ts.ScriptTarget.Latest, true)

const isSpecifier = ({ parent }: ts.StringLiteral): boolean =>
  ts.isImportDeclaration(parent) ||
  ts.isExportDeclaration(parent) ||
  ts.isModuleDeclaration(parent) ||
  (ts.isCallExpression(parent) && parent.expression.kind === ts.SyntaxKind.ImportKeyword) ||
  (ts.isLiteralTypeNode(parent) && ts.isImportTypeNode(parent.parent) && parent.parent.argument === parent)

/** Every string below `node` that names a module, in the order of the text. */
export const specifiers = (node: ts.Node): Array<ts.StringLiteral> => {
  const found: Array<ts.StringLiteral> = []
  const visit = (child: ts.Node): void => {
    if (ts.isStringLiteral(child) && isSpecifier(child)) found.push(child)
    ts.forEachChild(child, visit)
  }
  visit(node)
  return found
}

/** The declaration files that the entries lead to, parsed, by path. */
export const reachableDeclarations = (
  entries: ReadonlyArray<string>,
  read: (file: string) => string
): Map<string, ts.SourceFile> => {
  const reached = new Map<string, ts.SourceFile>()
  const visit = (file: string): void => {
    if (reached.has(file)) return
    const source = parse(file, read(file))
    reached.set(file, source)
    for (const { text } of specifiers(source)) {
      if (text.startsWith(".")) visit(Path.resolve(Path.dirname(file), text.replace(/\.js$/, ".d.ts")))
    }
  }
  entries.forEach(visit)
  return reached
}
