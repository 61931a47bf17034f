// Raw Snappy that has lost its end. No element depends on a later one, so all before the cut can still be had.
import { Cursor } from './cursor.js'
import { MAX_VALUE_BYTES } from './limits.js'
import { decompressSnappy } from './snappy.js'

const LITERAL = 0
const SHORT_COPY = 1
/** By the kind of element: the bytes that a copy's distance takes. */
const DISTANCE_BYTES = [0, 1, 2, 4]
const LONGEST_SHORT_LITERAL = 60
/** The tag of a literal whose length, less one, is in the next four bytes. */
const LONG_LITERAL_TAG = 0xfc

function varintOf(number: number): Uint8Array {
  const bytes: number[] = []
  let left = number
  for (; left >= 0x80; left = Math.floor(left / 0x80)) bytes.push(0x80 | (left % 0x80))
  return Uint8Array.of(...bytes, left)
}

function literalOf(bytes: Uint8Array): Uint8Array[] {
  if (bytes.length === 0) return []
  const head = Buffer.alloc(5, LONG_LITERAL_TAG)
  head.writeUInt32LE(bytes.length - 1, 1)
  return [head, bytes]
}

/** Makes a whole stream of what is left, and decompresses that. Throws FormatError if it is also damaged. */
export function decompressCutSnappy(input: Uint8Array): Uint8Array {
  const cursor = new Cursor(input)
  const declaredBytes = cursor.readVarint()
  const start = cursor.offset
  let end = start
  let sizeBytes = 0
  let cutLiteral = input.subarray(0, 0)
  while (cursor.remaining > 0) {
    const tag = cursor.readUint8()
    const kind = tag & 3
    let length = kind === SHORT_COPY ? ((tag >>> 2) & 7) + 4 : (tag >>> 2) + 1
    const headBytes = kind === LITERAL ? Math.max(0, length - LONGEST_SHORT_LITERAL) : DISTANCE_BYTES[kind]!
    if (headBytes > cursor.remaining) break
    const head = cursor.skip(headBytes)
    if (kind === LITERAL) {
      if (headBytes > 0)
        length = input.subarray(head, cursor.offset).reduceRight((sum, byte) => sum * 256 + byte, 0) + 1
      if (length > cursor.remaining) {
        cutLiteral = input.subarray(cursor.offset)
        break
      }
      cursor.skip(length)
    }
    sizeBytes += length
    end = cursor.offset
  }
  const parts = [varintOf(sizeBytes + cutLiteral.length), input.subarray(start, end), ...literalOf(cutLiteral)]
  return decompressSnappy(Buffer.concat(parts), Math.min(declaredBytes, MAX_VALUE_BYTES))
}
