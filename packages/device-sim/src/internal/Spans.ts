/** Ranges of bytes that may overlap, each with an owner. A search costs the logarithm of their number. */

/** Bytes of a memory object, without `end`. */
export interface Span {
  readonly start: number
  readonly end: number
}

/** From the first to the last byte at fault in one access. */
export class Extent {
  start = Infinity
  end = 0

  add(start: number, end: number): void {
    this.start = Math.min(this.start, start)
    this.end = Math.max(this.end, end)
  }
}

export interface Owned<A> extends Span {
  readonly owner: A
}

/** A treap: ordered by `start` and then by `serial`, and a heap by `rank`, which looks random and so keeps it flat. */
interface Node<A> extends Owned<A> {
  readonly serial: number
  readonly rank: number
  /** The greatest `end` here and below. */
  reach: number
  left: Tree<A>
  right: Tree<A>
}

type Tree<A> = Node<A> | undefined

const scramble = (serial: number): number => {
  const mixed = Math.imul(serial ^ (serial >>> 15), 0x9e3779b1)
  return Math.imul(mixed ^ (mixed >>> 13), 0x85ebca6b) >>> 0
}

const precedes = <A>(a: Node<A>, b: Node<A>): boolean => (a.start - b.start || a.serial - b.serial) < 0

const link = <A>(node: Node<A>, left: Tree<A>, right: Tree<A>): Node<A> => {
  node.left = left
  node.right = right
  node.reach = Math.max(node.end, left?.reach ?? 0, right?.reach ?? 0)
  return node
}

const insert = <A>(tree: Tree<A>, node: Node<A>): Node<A> => {
  if (tree === undefined) return node
  if (precedes(node, tree)) {
    const left = insert(tree.left, node)
    return left.rank > tree.rank
      ? link(left, left.left, link(tree, left.right, tree.right))
      : link(tree, left, tree.right)
  }
  const right = insert(tree.right, node)
  return right.rank > tree.rank
    ? link(right, link(tree, tree.left, right.left), right.right)
    : link(tree, tree.left, right)
}

const join = <A>(low: Tree<A>, high: Tree<A>): Tree<A> => {
  if (low === undefined || high === undefined) return low ?? high
  return low.rank > high.rank
    ? link(low, low.left, join(low.right, high))
    : link(high, join(low, high.left), high.right)
}

const remove = <A>(tree: Tree<A>, node: Node<A>): Tree<A> => {
  if (tree === undefined || tree === node) return join(tree?.left, tree?.right)
  return precedes(node, tree)
    ? link(tree, remove(tree.left, node), tree.right)
    : link(tree, tree.left, remove(tree.right, node))
}

export class Spans<A> {
  private root: Tree<A> = undefined
  private readonly nodes = new Map<A, Node<A>>()
  private added = 0

  /** An owner has one span at most, so a second one is ignored. */
  add(owner: A, { end, start }: Span): void {
    if (this.nodes.has(owner)) return
    const serial = this.added++
    const node = { owner, start, end, serial, rank: scramble(serial), reach: end, left: undefined, right: undefined }
    this.nodes.set(owner, node)
    this.root = insert(this.root, node)
  }

  delete(owner: A): void {
    const node = this.nodes.get(owner)
    if (node !== undefined) this.root = remove(this.root, node)
    this.nodes.delete(owner)
  }

  /** From the first to the last byte of the range that some span has, however many do. */
  covered(start: number, end: number): Span | undefined {
    let reach = 0
    for (let tree = this.root; tree !== undefined; tree = tree.start < end ? tree.right : tree.left) {
      if (tree.start < end) reach = Math.max(reach, tree.end, tree.left?.reach ?? 0)
    }
    if (reach <= start) return undefined
    let first = this.root!
    for (;;) {
      if ((first.left?.reach ?? 0) > start) first = first.left!
      else if (first.end > start) return { start: Math.max(start, first.start), end: Math.min(end, reach) }
      else first = first.right!
    }
  }

  /** Everything that has a byte in the range, from the lowest start. */
  within(start: number, end: number): Array<Owned<A>> {
    const found: Array<Owned<A>> = []
    const visit = (tree: Tree<A>): void => {
      if (tree === undefined || tree.reach <= start) return
      visit(tree.left)
      if (tree.start >= end) return
      if (tree.end > start) found.push(tree)
      visit(tree.right)
    }
    if (start < end) visit(this.root)
    return found
  }
}
