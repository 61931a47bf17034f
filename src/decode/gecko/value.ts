// A stored value: a structured clone, in plain Snappy in its row or in framed Snappy in a file of its own.
import { FormatError } from '../../base/errors.js'
import { decompressSnappy } from '../../base/snappy.js'
import { DecodeError, type Value } from '../value.js'
import { CloneReader, type Dialect } from './clone.js'
import type { BlobDescription } from './files.js'
import { unframe } from './frames.js'

const DIGIT_BYTES_OF_32_BIT_BUILDS = 4

export interface Decoded {
  /** What Firefox would return. Undefined if there is a `fault`. */
  readonly value: Value
  readonly fault: FormatError | undefined
  /** What the fault's offset counts in: the clone or, if that could not be had whole, the compressed bytes. */
  readonly raw: Uint8Array
  readonly blobs: readonly BlobDescription[]
  /** What the page stored, where Firefox would return something else. See `Dialect.generated`. */
  readonly asWritten?: Value
}

function attempt(raw: Uint8Array, dialect: Dialect): Decoded & { reader: CloneReader } {
  const reader = new CloneReader(raw, dialect)
  try {
    return { value: reader.read(), fault: undefined, raw, blobs: reader.blobs, reader }
  } catch (fault) {
    if (!(fault instanceof FormatError)) throw fault
    return { value: undefined, fault, raw, blobs: reader.blobs, reader }
  }
}

/** A clone does not say how wide its BigInt digits are, but with the wrong width the rest of it falls apart. */
function attemptBothWidths(raw: Uint8Array, dialect: Dialect): ReturnType<typeof attempt> {
  const wide = attempt(raw, dialect)
  if (!wide.fault || !wide.reader.sawLongBigInt) return wide
  const narrow = attempt(raw, { ...dialect, digitBytes: DIGIT_BYTES_OF_32_BIT_BUILDS })
  return narrow.fault ? wide : narrow
}

/** Bad bytes give a `fault`, here and below. */
export function decodeClone(raw: Uint8Array, dialect: Dialect = {}): Decoded {
  const written = attemptBothWidths(raw, dialect)
  if (!dialect.generated || !(written.fault || written.reader.misnumbered)) return written
  const returned = attemptBothWidths(raw, { ...dialect, generated: undefined })
  return written.fault ? returned : { ...returned, blobs: written.blobs, asWritten: written.value }
}

/** A value that is kept in its row. */
export function decodeInline(stored: Uint8Array, dialect: Dialect): Decoded {
  let raw: Uint8Array
  try {
    raw = decompressSnappy(stored)
  } catch (fault) {
    if (!(fault instanceof FormatError)) throw fault
    return { value: undefined, fault, raw: stored, blobs: [] }
  }
  return decodeClone(raw, dialect)
}

/** A value that is kept in a file. Past a bad chunk, the chunks before it give the partial value. */
export function decodeFramed(stored: Uint8Array, dialect: Dialect = {}): Decoded {
  const { data, fault } = unframe(stored)
  const decoded = decodeClone(data, dialect)
  if (!fault) return decoded
  const { offset, message, kind } = fault
  const partial = decoded.fault instanceof DecodeError ? decoded.fault.partial : decoded.value
  return {
    value: undefined,
    fault: partial === undefined ? fault : new DecodeError(offset, message, kind, partial),
    raw: stored,
    blobs: decoded.blobs,
  }
}
