// The keys of Chromium's SQLite backend, whose bytes sort as the keys do (EncodeSortableIDBKey, in
// content/browser/indexed_db/indexed_db_leveldb_coding.cc).
//
//   10 number, 20 date   a big-endian double with its sign bit flipped, or all its bits if it is negative
//   30 string            each UTF-16 unit as one byte (unit + 1), two (top bit set) or three (FF first); then 00
//   40 binary            09 and 8 bytes, repeated; then the count of bytes used in the last 8. Empty is 00
//   50 array             its members; then 00
import { Cursor } from '../../base/cursor.js'
import { FormatError } from '../../base/errors.js'
import { MAX_KEY_DEPTH } from '../../base/limits.js'
import type { Key } from '../key.js'
import { dateOf } from '../value.js'

const TAG = { end: 0x00, number: 0x10, date: 0x20, string: 0x30, binary: 0x40, array: 0x50 }
const SIGN_BIT = 0x80
const MAX_ONE_BYTE_UNIT = 0x7e
const MAX_TWO_BYTE_UNIT = 0x3fff
const TWO_BYTE_MARK = 0x80
const THREE_BYTE_MARK = 0xff
const GROUP_BYTES = 8
const GROUP_MARK = 9

const scratch = Buffer.alloc(1024)

function readDouble(cursor: Cursor): number {
  const start = cursor.skip(8)
  const { bytes } = cursor
  const flip = bytes[start]! & SIGN_BIT ? 0 : 0xff
  for (let i = 0; i < 8; i++) scratch[i] = bytes[start + i]! ^ flip
  if (flip === 0) scratch[0]! ^= SIGN_BIT
  const value = scratch.readDoubleBE(0)
  if (Number.isNaN(value)) throw new FormatError(start, 'key is NaN')
  return value
}

/** A unit in more bytes than it needs would sort out of place, and Chromium refuses it. */
function readWideUnit(cursor: Cursor, first: number): number {
  const start = cursor.offset - 1
  const threeBytes = first === THREE_BYTE_MARK
  const unit = ((threeBytes ? cursor.readUint8() : first - TWO_BYTE_MARK) << 8) | cursor.readUint8()
  if (threeBytes ? unit <= MAX_TWO_BYTE_UNIT : unit <= MAX_ONE_BYTE_UNIT || unit > MAX_TWO_BYTE_UNIT) {
    throw new FormatError(start, `string key has code unit 0x${unit.toString(16)} in the wrong number of bytes`)
  }
  return unit
}

function readString(cursor: Cursor): string {
  let text = ''
  let filled = 0
  for (let first = cursor.readUint8(); first !== TAG.end; first = cursor.readUint8()) {
    const unit = first < TWO_BYTE_MARK ? first - 1 : readWideUnit(cursor, first)
    scratch[filled++] = unit
    scratch[filled++] = unit >> 8
    if (filled === scratch.length) {
      text += scratch.toString('utf16le')
      filled = 0
    }
  }
  return text + scratch.toString('utf16le', 0, filled)
}

function readBinary(cursor: Cursor): Uint8Array {
  const start = cursor.offset
  let groups = 0
  let mark = cursor.readUint8()
  for (; mark === GROUP_MARK; mark = cursor.readUint8()) {
    cursor.skip(GROUP_BYTES)
    groups++
  }
  if (groups === 0 ? mark !== 0 : mark < 1 || mark > GROUP_BYTES) {
    throw new FormatError(cursor.offset - 1, `binary key ends in ${mark}, after ${groups} groups of bytes`)
  }
  const bytes = new Uint8Array(groups === 0 ? 0 : (groups - 1) * GROUP_BYTES + mark)
  for (let i = 0; i < bytes.length; i++) bytes[i] = cursor.bytes[start + 1 + i + Math.floor(i / GROUP_BYTES)]!
  return bytes
}

function readArray(cursor: Cursor, depth: number): Key[] {
  if (depth >= MAX_KEY_DEPTH)
    throw new FormatError(cursor.offset - 1, `key is over ${MAX_KEY_DEPTH} arrays deep`, 'limit')
  const members: Key[] = []
  for (let tag = cursor.readUint8(); tag !== TAG.end; tag = cursor.readUint8())
    members.push(readKey(cursor, tag, depth + 1))
  return members
}

function readKey(cursor: Cursor, tag: number, depth: number): Key {
  switch (tag) {
    case TAG.number:
      return readDouble(cursor)
    case TAG.date:
      return dateOf(readDouble(cursor))
    case TAG.string:
      return readString(cursor)
    case TAG.binary:
      return readBinary(cursor)
    case TAG.array:
      return readArray(cursor, depth)
    default:
      throw new FormatError(cursor.offset - 1, `key has the unknown type 0x${tag.toString(16)}`)
  }
}

/** Throws FormatError unless `bytes` are exactly one key. The key keeps no view of them. */
export function decodeSortableKey(bytes: Uint8Array): Key {
  const cursor = new Cursor(bytes)
  const key = readKey(cursor, cursor.readUint8(), 0)
  if (cursor.remaining > 0) throw new FormatError(cursor.offset, `key is followed by ${cursor.remaining} more bytes`)
  return key
}
