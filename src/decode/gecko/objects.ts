import { FormatError } from '../../base/errors.js'
import { share, type ValueNode } from '../value.js'
import type { Words } from './words.js'

/** The objects of one clone, numbered from 0 in the order in which their pairs appear, for back-references. */
export class ObjectTable {
  /** The greatest number that has been referred to. */
  highestReference = -1
  private readonly nodes: (ValueNode | undefined)[] = []

  add<Node extends ValueNode>(node: Node): Node {
    this.nodes.push(node)
    return node
  }

  /** Takes the next number for an object that cannot be built until those inside it have been read. */
  reserve(): number {
    return this.nodes.push(undefined) - 1
  }

  fill<Node extends ValueNode>(number: number, node: Node): Node {
    this.nodes[number] = node
    return node
  }

  /** The target of the back-reference just read. */
  resolve({ data, pairOffset }: Words): ValueNode {
    const node = this.nodes[data]
    if (!node) throw new FormatError(pairOffset, `reference to object ${data}, which has not been read`)
    this.highestReference = Math.max(this.highestReference, data)
    return share(node)
  }
}
