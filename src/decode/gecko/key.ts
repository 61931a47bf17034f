// Keys, as Gecko's dom/indexedDB/Key.cpp writes them. Their bytes sort in key order.
//
//   number, date     a tag, and a big-endian double: its sign bit set if it was positive, else negated as an integer
//   string, binary   a tag, units of one to three bytes, 00
//   array            its members, 00
//
// An array has no tag of its own. It adds the array tag to the next byte, which is its first member's tag or its 00.
// The third array in a row writes the sum out, and the count starts again. Trailing zero bytes are left off a key.
import { FormatError } from '../../base/errors.js'
import { MAX_KEY_DEPTH } from '../../base/limits.js'
import type { Key } from '../key.js'
import { dateOf } from '../value.js'
import { isTimeValue } from './words.js'

export interface KeyTags {
  readonly number: number
  readonly date: number
  readonly string: number
  readonly binary?: number
  readonly array: number
}

export const KEY_TAGS: KeyTags = { number: 0x10, date: 0x20, string: 0x30, binary: 0x40, array: 0x50 }
export const KEY_TAGS_BEFORE_SCHEMA_18: KeyTags = { number: 1, date: 2, string: 3, array: 4 }

const TERMINATOR = 0
const ARRAYS_IN_ONE_BYTE = 3
const TWO_BYTE_LEAD = 0x80
const THREE_BYTE_LEAD = 0xc0
/** The unit that `80 00` stands for. */
const FIRST_TWO_BYTE_UNIT = 0x7f
const THREE_BYTE_SHIFT = 6
const SIGN_BIT = 0x80
/** Few enough to pass as arguments. */
const UNITS_IN_ONE_CALL = 4096

const scratch = new DataView(new ArrayBuffer(8))

class KeyReader {
  offset = 0

  constructor(
    private readonly bytes: Uint8Array,
    private readonly tags: KeyTags,
  ) {}

  /** `added` is what enclosing arrays have added to the next byte. */
  readKey(added: number, depth: number): Key {
    const { tags } = this
    const start = this.offset
    const tag = this.peek() - added
    if (tag >= tags.array) return this.readArray(added + tags.array, depth + 1)
    this.offset++
    if (tag === tags.string) return this.readString()
    if (tag === tags.binary) return this.readBinary()
    if (tag !== tags.number && tag !== tags.date) throw new FormatError(start, `unknown key type ${tag}`)
    const number = this.readNumber()
    if (Number.isNaN(number) || (tag === tags.date && !isTimeValue(number))) {
      throw new FormatError(start, `${number} cannot be a ${tag === tags.date ? 'date' : 'number'} key`)
    }
    return tag === tags.date ? dateOf(number) : number
  }

  private peek(): number {
    return this.bytes[this.offset] ?? 0
  }

  private next(): number {
    return this.bytes[this.offset++] ?? 0
  }

  private readArray(sum: number, depth: number): Key[] {
    if (depth > MAX_KEY_DEPTH) {
      throw new FormatError(this.offset, `key nests more than ${MAX_KEY_DEPTH} arrays`, 'limit')
    }
    let added = sum
    if (sum === this.tags.array * ARRAYS_IN_ONE_BYTE) {
      if (this.peek() !== sum) throw new FormatError(this.offset, `unknown key type ${this.peek()}`)
      this.offset++
      added = 0
    }
    const members: Key[] = []
    for (; this.peek() - added !== TERMINATOR; added = 0) members.push(this.readKey(added, depth))
    this.offset++
    return members
  }

  private readNumber(): number {
    const first = this.next()
    scratch.setUint8(0, first)
    for (let i = 1; i < 8; i++) scratch.setUint8(i, this.next())
    if (first & SIGN_BIT) scratch.setUint8(0, first ^ SIGN_BIT)
    else scratch.setBigInt64(0, -scratch.getBigInt64(0))
    const number = scratch.getFloat64(0)
    // Both zeros are written with the sign bit set, so all bits clear is no number.
    return first === 0 && number === 0 ? Number.NaN : number
  }

  private readUnit(lead: number, max: number): number {
    if (lead < TWO_BYTE_LEAD) return lead - 1
    const start = this.offset - 1
    const unit =
      lead < THREE_BYTE_LEAD
        ? (((lead - TWO_BYTE_LEAD) << 8) | this.next()) + FIRST_TWO_BYTE_UNIT
        : (((lead - THREE_BYTE_LEAD) << 16) | (this.next() << 8) | this.next()) >> THREE_BYTE_SHIFT
    if (unit > max) throw new FormatError(start, `binary key holds ${unit}, which is not a byte`)
    return unit
  }

  private readString(): string {
    let text = ''
    const units: number[] = []
    for (let lead = this.next(); lead !== TERMINATOR; lead = this.next()) {
      if (units.push(this.readUnit(lead, 0xffff)) === UNITS_IN_ONE_CALL) text += String.fromCharCode(...units.splice(0))
    }
    return text + String.fromCharCode(...units)
  }

  private readBinary(): Uint8Array {
    const units: number[] = []
    for (let lead = this.next(); lead !== TERMINATOR; lead = this.next()) units.push(this.readUnit(lead, 0xff))
    return Uint8Array.from(units)
  }
}

/** Throws FormatError unless `bytes` is exactly one key. */
export function decodeKey(bytes: Uint8Array, tags = KEY_TAGS): Key {
  if (bytes.length === 0) throw new FormatError(0, 'key is empty')
  const reader = new KeyReader(bytes, tags)
  const key = reader.readKey(0, 0)
  if (reader.offset < bytes.length) {
    throw new FormatError(reader.offset, `${bytes.length - reader.offset} bytes follow the key`)
  }
  return key
}
