// Huffman-coded literals: RFC 8878, section 4.2. A tree is given as one weight for each byte value but the last,
// either 4 bits each or FSE-coded. A code of weight w is (longest + 1 - w) bits long.
import { Cursor } from '../cursor.js'
import { FormatError } from '../errors.js'
import { BackwardBits, highBit } from './bits.js'
import { FseTable } from './fse.js'

const MAX_CODE_BITS = 11
const MAX_WEIGHTS = 255
const WEIGHT_ACCURACY_LOG = 6
/** From this header byte on, the weights are written plainly. */
const PLAIN_WEIGHTS = 128

export class HuffmanTable {
  /** Zero while there is no tree. */
  longestBits = 0
  /** By the next `longestBits` of a stream: the code's length (from bit 8), and its byte. */
  private readonly codes = new Uint16Array(1 << MAX_CODE_BITS)
  private readonly weights = new Uint8Array(MAX_WEIGHTS + 1)
  private readonly weightTable = new FseTable(WEIGHT_ACCURACY_LOG, MAX_CODE_BITS + 1)
  private readonly nextCode = new Int32Array(16)
  private readonly bits = new BackwardBits()

  read(cursor: Cursor): void {
    const start = cursor.offset
    const header = cursor.readUint8()
    const count =
      header >= PLAIN_WEIGHTS
        ? this.readPlainWeights(cursor, header - PLAIN_WEIGHTS + 1)
        : this.readCodedWeights(new Cursor(cursor.bytes, cursor.skip(header), cursor.offset))
    this.build(count, start)
  }

  /** Fills `output[from, to)` from the one stream in `bytes[start, end)`. */
  decode(bytes: Uint8Array, start: number, end: number, output: Uint8Array, from: number, to: number): void {
    const { bits, codes, longestBits } = this
    bits.open(bytes, start, end)
    const mask = (1 << longestBits) - 1
    let at = from
    // Two codes fit in one look at the stream.
    for (; at + 1 < to; at += 2) {
      const ahead = bits.peek(2 * longestBits)
      const first = codes[ahead >> longestBits]!
      const second = codes[(ahead >> (longestBits - (first >> 8))) & mask]!
      output[at] = first
      output[at + 1] = second
      bits.left -= (first >> 8) + (second >> 8)
    }
    if (at < to) {
      const last = codes[bits.peek(longestBits)]!
      output[at] = last
      bits.left -= last >> 8
    }
    bits.close()
  }

  private readPlainWeights(cursor: Cursor, count: number): number {
    const start = cursor.skip((count + 1) >> 1)
    for (let i = 0; i < count; i++) this.weights[i] = (cursor.bytes[start + (i >> 1)]! >> (i & 1 ? 0 : 4)) & 15
    return count
  }

  /** Two states take turns on one stream, until one of them reads past its start. */
  private readCodedWeights(cursor: Cursor): number {
    const { bits, weights, weightTable } = this
    weightTable.read(cursor)
    const { states, accuracyLog } = weightTable
    bits.open(cursor.bytes, cursor.offset, cursor.end)
    let current = states[bits.read(accuracyLog)]!
    let other = states[bits.read(accuracyLog)]!
    for (let count = 0; count + 2 <= MAX_WEIGHTS; ) {
      weights[count++] = current
      const next = states[(current >> 16) + bits.read((current >> 8) & 0xff)]!
      if (bits.left < 0) {
        weights[count++] = other
        return count
      }
      current = other
      other = next
    }
    throw new FormatError(cursor.offset, `zstd Huffman tree has over ${MAX_WEIGHTS} weights`)
  }

  private build(count: number, offset: number): void {
    const { codes, weights, nextCode } = this
    nextCode.fill(0)
    let total = 0
    for (let i = 0; i < count; i++) {
      const span = (1 << weights[i]!) >> 1
      nextCode[weights[i]!]! += span
      total += span
    }
    // The last weight is the one that brings the total to a power of two.
    const longestBits = highBit(total) + 1
    const lastSpan = (1 << longestBits) - total
    if (total === 0 || longestBits > MAX_CODE_BITS || (lastSpan & (lastSpan - 1)) !== 0) {
      throw new FormatError(offset, `zstd Huffman weights add up to ${total}, which makes no tree`)
    }
    weights[count] = highBit(lastSpan) + 1
    nextCode[weights[count]!]! += lastSpan
    for (let weight = 1, start = 0; weight <= longestBits; weight++) {
      const span = nextCode[weight]!
      nextCode[weight] = start
      start += span
    }
    for (let byte = 0; byte <= count; byte++) {
      const weight = weights[byte]!
      if (weight === 0) continue
      const code = ((longestBits + 1 - weight) << 8) | byte
      const start = nextCode[weight]!
      const end = start + (1 << (weight - 1))
      for (let at = start; at < end; at++) codes[at] = code
      nextCode[weight] = end
    }
    this.longestBits = longestBits
  }
}
