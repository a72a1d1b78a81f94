/** Builds elements. A string child is always text, made plain, so no name can become markup. */
import { plain } from "../../plain.js"

/** What an element may hold. `false` and `undefined` are left out. */
export type Child = Node | string | false | undefined

type Attributes = Readonly<Record<string, string | number>>

/** Replaces an element's children. */
export const fill = (element: Element, ...children: ReadonlyArray<Child>): void =>
  element.replaceChildren(
    ...children.flatMap((child) => (child ? [typeof child === "string" ? plain(child) : child] : []))
  )

const complete = <E extends Element>(element: E, attributes: Attributes, children: ReadonlyArray<Child>): E => {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, plain(String(value)))
  fill(element, ...children)
  return element
}

/** An HTML element. */
export const html = <Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: ReadonlyArray<Child>
): HTMLElementTagNameMap[Tag] => complete(document.createElement(tag), attributes, children)

/** An SVG element. */
export const svg = (tag: string, attributes: Attributes = {}, ...children: ReadonlyArray<Child>): SVGElement =>
  complete(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children)

/** A button. */
export const button = (
  attributes: Attributes,
  onClick: () => void,
  ...children: ReadonlyArray<Child>
): HTMLButtonElement => {
  const element = html("button", { type: "button", ...attributes }, ...children)
  element.addEventListener("click", onClick)
  return element
}

/** A square of the colour that the style sheet gives to `name`. */
export const swatch = (name: string): HTMLElement => html("i", { class: `swatch ${name}` })

/** Whether a key press is meant for the browser. */
export const isShortcut = (event: KeyboardEvent): boolean => event.ctrlKey || event.metaKey || event.altKey
