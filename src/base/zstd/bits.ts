// The bit streams of Zstandard's entropy coders: RFC 8878, section 4.1. They are read from their last byte to their
// first, most significant bit first, starting below the highest set bit of the last byte.
import { FormatError } from '../errors.js'

/** A 32-bit load has at least this many bits, wherever in its first byte they start. */
const MAX_PEEK_BITS = 25

export const NO_BYTES: Uint8Array = new Uint8Array(0)

/** The position of the highest set bit. */
export function highBit(value: number): number {
  return 31 - Math.clz32(value)
}

export class BackwardBits {
  /** Negative once more has been read than the stream holds. What lies beyond it reads as zeros. */
  left = 0
  private bytes = NO_BYTES
  private start = 0

  open(bytes: Uint8Array, start: number, end: number): void {
    const last = end > start ? bytes[end - 1]! : 0
    if (last === 0) throw new FormatError(start, 'zstd bit stream has no end mark')
    this.bytes = bytes
    this.start = start
    this.left = (end - start - 1) * 8 + highBit(last)
  }

  /** Throws FormatError unless exactly the whole stream has been read. */
  close(): void {
    this.bytes = NO_BYTES
    if (this.left !== 0) throw new FormatError(this.start, `zstd bit stream ends ${this.left} bits from its start`)
  }

  /** Up to 25 bits. */
  peek(count: number): number {
    const { bytes, left } = this
    if (left <= 24) return this.peekNearStart(count)
    const at = this.start + ((left - 1) >> 3)
    const word = (bytes[at]! << 24) | (bytes[at - 1]! << 16) | (bytes[at - 2]! << 8) | bytes[at - 3]!
    // Two shifts, because one by 32 would shift by nothing.
    return ((word << (-left & 7)) >>> 1) >>> (31 - count)
  }

  /** Up to 25 bits. */
  read(count: number): number {
    const value = this.peek(count)
    this.left -= count
    return value
  }

  /** Up to 31 bits. */
  readWide(count: number): number {
    return count <= MAX_PEEK_BITS ? this.read(count) : (this.read(count - 16) << 16) | this.read(16)
  }

  private peekNearStart(count: number): number {
    const { bytes, left, start } = this
    if (left <= 0) return 0
    let word = bytes[start]!
    if (left > 8) word |= bytes[start + 1]! << 8
    if (left > 16) word |= bytes[start + 2]! << 16
    return ((word << (32 - left)) >>> 1) >>> (31 - count)
  }
}
