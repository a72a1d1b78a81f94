/** The rules that a public declaration file must keep. */
import ts from "typescript"
import { specifiers } from "./imports.js"

/** What users are sure to have. Only the legacy entry may count on the optional peer. */
const isInstalled = (specifier: string, file: string): boolean =>
  /^(\.|effect(\/|$))/.test(specifier) ||
  (specifier.startsWith("@effect/schema") && file.endsWith("legacy-schema.d.ts"))

const declaredNames = (statement: ts.Statement): Array<string> => {
  if (ts.isVariableStatement(statement)) return statement.declarationList.declarations.map(({ name }) => name.getText())
  if (ts.isExportDeclaration(statement)) {
    const clause = statement.exportClause
    return clause !== undefined && ts.isNamespaceExport(clause) ? [clause.name.text] : []
  }
  return statement
    .getChildren()
    .filter(ts.isIdentifier)
    .map(({ text }) => text)
}

/** The names that a statement exports, short of those that it only passes on. */
export const exportedNames = (statement: ts.Statement): Array<string> => {
  if (ts.isExportDeclaration(statement)) {
    const { exportClause: clause, moduleSpecifier } = statement
    const isLocalList = moduleSpecifier === undefined && clause !== undefined && ts.isNamedExports(clause)
    return isLocalList ? clause.elements.map((it) => (it.propertyName ?? it.name).text) : declaredNames(statement)
  }
  const modifiers = ts.canHaveModifiers(statement) ? ts.getModifiers(statement) : undefined
  return modifiers?.some(({ kind }) => kind === ts.SyntaxKind.ExportKeyword) ? declaredNames(statement) : []
}

/** One comment serves a name's overloads, and a type and a value that share the name. */
const undocumented = ({ statements }: ts.SourceFile): Array<string> => {
  const documented = statements.filter((statement) => statement.getChildren().some(ts.isJSDoc)).flatMap(declaredNames)
  return [...new Set(statements.flatMap(exportedNames))].filter((name) => !documented.includes(name))
}

/** Each export without a doc comment, and each reference to something that users cannot import. */
export const findFaults = (source: ts.SourceFile): Array<string> => [
  ...undocumented(source).map((name) => `${name} has no doc comment`),
  ...specifiers(source).flatMap(({ text }) => {
    if (/(^|\/)internal\//.test(text)) return [`refers to ${text}, which is internal`]
    return isInstalled(text, source.fileName) ? [] : [`refers to ${text}, which users may not have`]
  }),
  ...source.typeReferenceDirectives.map(
    ({ fileName }) => `refers to the types of ${fileName}, which users may not have`
  )
]
