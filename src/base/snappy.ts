// Raw Snappy: https://github.com/google/snappy/blob/main/format_description.txt
import { Cursor } from './cursor.js'
import { FormatError } from './errors.js'
import { MAX_VALUE_BYTES } from './limits.js'

const LITERAL = 0
const COPY_1 = 1
const COPY_2 = 2
const LONG_LITERAL = 60
/** The densest element is a copy of 64 bytes that takes 3. */
const MAX_EXPANSION = 64 / 3

/** Throws FormatError unless `input` is one whole stream, of at most `maxBytes` once decompressed. */
export function decompressSnappy(
  input: Uint8Array,
  maxBytes = MAX_VALUE_BYTES,
  memory?: { reserve(sizeBytes: number): Uint8Array },
): Uint8Array {
  const cursor = new Cursor(input)
  const sizeBytes = cursor.readVarint()
  if (sizeBytes > maxBytes) {
    throw new FormatError(0, `Snappy data declares ${sizeBytes} bytes, over the limit of ${maxBytes}`, 'limit')
  }
  if (sizeBytes > cursor.remaining * MAX_EXPANSION) {
    throw new FormatError(0, `Snappy data declares ${sizeBytes} bytes, more than its ${input.length} can hold`)
  }
  const output = memory?.reserve(sizeBytes).subarray(0, sizeBytes) ?? Buffer.allocUnsafeSlow(sizeBytes)
  const end = input.length
  let at = cursor.offset
  let filled = 0
  while (at < end) {
    const start = at
    const tag = input[at++]!
    const kind = tag & 3
    let length = (tag >>> 2) + 1
    const extra = kind === LITERAL ? Math.max(0, length - LONG_LITERAL) : kind === COPY_1 ? 1 : kind === COPY_2 ? 2 : 4
    let number = 0
    for (let i = extra - 1; i >= 0; i--) number = number * 256 + input[at + i]!
    at += extra
    if (kind === LITERAL && extra > 0) length = number + 1
    if (kind === COPY_1) {
      length = ((tag >>> 2) & 7) + 4
      number += (tag >>> 5) << 8
    }
    if (at > end || (kind === LITERAL && length > end - at)) throw new FormatError(start, 'Snappy data is cut short')
    if (length > sizeBytes - filled) throw new FormatError(start, `Snappy data runs past its ${sizeBytes} bytes`)
    if (kind === LITERAL) {
      for (; length > 0; length--) output[filled++] = input[at++]!
    } else {
      if (number === 0 || number > filled) throw new FormatError(start, 'Snappy copy starts outside the output')
      for (; length > 0; length--, filled++) output[filled] = output[filled - number]!
    }
  }
  if (filled < sizeBytes) throw new FormatError(end, `Snappy data ends after ${filled} of ${sizeBytes} bytes`)
  return output
}
