// The primitive types of Chromium's LevelDB coding: content/browser/indexed_db/docs/leveldb_coding_scheme.md
//
//   Int               little-endian, in as few bytes as it needs; it fills the value
//   String            UTF-16BE; it fills the value
//   StringWithLength  varint count of code units, then UTF-16BE
//   KeyPath           00 00, then 00 (none), 01 StringWithLength, or 02 varint count and that many StringWithLength
import { Cursor } from '../../base/cursor.js'
import { FormatError } from '../../base/errors.js'

const MAX_INT_BYTES = 8
/** V8 cannot make a much longer string. */
const MAX_STRING_UNITS = 2 ** 28
const KEY_PATH = { none: 0, string: 1, array: 2 }
const KEY_PATH_HEADER_BYTES = 3

const scratch = Buffer.allocUnsafeSlow(1024)

/** Exact up to 2^53. */
export function readInt(cursor: Cursor, sizeBytes: number): number {
  if (sizeBytes < 1 || sizeBytes > MAX_INT_BYTES) {
    throw new FormatError(cursor.offset, `an integer has 1 to ${MAX_INT_BYTES} bytes, not ${sizeBytes}`)
  }
  const start = cursor.skip(sizeBytes)
  let value = 0
  for (let at = cursor.offset - 1; at >= start; at--) value = value * 256 + cursor.bytes[at]!
  return value
}

export function decodeInt(bytes: Uint8Array): number {
  return readInt(new Cursor(bytes), bytes.length)
}

export function decodeVarint(bytes: Uint8Array): number {
  return new Cursor(bytes).readVarint()
}

export function decodeBool(bytes: Uint8Array): boolean {
  return new Cursor(bytes).readUint8() !== 0
}

/** Keeps lone surrogates. */
function readString(cursor: Cursor, units: number): string {
  const { bytes } = cursor
  const start = cursor.skip(units * 2)
  if (units > MAX_STRING_UNITS) throw new FormatError(start, `a string of ${units} code units is too long`, 'limit')
  if (units <= scratch.length) {
    // Most keys are Latin-1, which V8 holds in half the space and hashes and compares faster.
    let highBits = 0
    for (let i = 0, at = start; i < units; i++, at += 2) {
      highBits |= bytes[at]!
      scratch[i] = bytes[at + 1]!
    }
    if (highBits === 0) return scratch.toString('latin1', 0, units)
  }
  return Buffer.from(bytes.subarray(start, cursor.offset)).swap16().toString('utf16le')
}

export function readStringWithLength(cursor: Cursor): string {
  return readString(cursor, cursor.readVarint())
}

export function decodeString(bytes: Uint8Array): string {
  if (bytes.length % 2 !== 0) throw new FormatError(0, `UTF-16 text cannot have ${bytes.length} bytes`)
  return readString(new Cursor(bytes), bytes.length / 2)
}

/** Without the header, the value is a bare string, as the first versions wrote it. */
export function decodeKeyPath(bytes: Uint8Array): null | string | string[] {
  if (bytes.length < KEY_PATH_HEADER_BYTES || bytes[0] !== 0 || bytes[1] !== 0) return decodeString(bytes)
  const cursor = new Cursor(bytes, KEY_PATH_HEADER_BYTES - 1)
  const type = cursor.readUint8()
  if (type === KEY_PATH.none) return null
  if (type === KEY_PATH.string) return readStringWithLength(cursor)
  if (type !== KEY_PATH.array) throw new FormatError(cursor.offset - 1, `unknown key path type ${type}`)
  const paths: string[] = []
  for (let left = cursor.readVarint(); left > 0; left--) paths.push(readStringWithLength(cursor))
  return paths
}
