import { FormatError } from '../base/errors.js'
import type { BytesValue } from './value.js'

/** The size of one element of each kind of view. */
export const ELEMENT_BYTES = {
  DataView: 1,
  Int8Array: 1,
  Uint8Array: 1,
  Uint8ClampedArray: 1,
  Int16Array: 2,
  Uint16Array: 2,
  Float16Array: 2,
  Int32Array: 4,
  Uint32Array: 4,
  Float32Array: 4,
  Float64Array: 8,
  BigInt64Array: 8,
  BigUint64Array: 8,
} as const

export type ViewType = keyof typeof ELEMENT_BYTES

/**
 * A typed array or DataView over `buffer`. With no `sizeBytes` it tracks the buffer's length, and covers every whole
 * element from `startBytes` on. Throws FormatError at `offset` if it is misaligned or does not fit.
 */
export function viewOf(
  type: ViewType,
  buffer: BytesValue,
  startBytes: number,
  sizeBytes: number | undefined,
  offset: number,
): BytesValue {
  const unit = ELEMENT_BYTES[type]
  const left = buffer.bytes.length - startBytes
  const size = sizeBytes ?? Math.max(0, left - (left % unit))
  if (!(startBytes >= 0 && size >= 0 && size <= left)) {
    throw new FormatError(
      offset,
      `${type} of ${size} bytes at ${startBytes} does not fit its buffer of ${buffer.bytes.length}`,
    )
  }
  if (startBytes % unit !== 0 || size % unit !== 0) {
    throw new FormatError(offset, `${type} of ${size} bytes at ${startBytes} is not aligned to ${unit} bytes`)
  }
  const bytes = buffer.bytes.subarray(startBytes, startBytes + size)
  return { kind: 'bytes', type, bytes, view: { buffer, offset: startBytes } }
}
