// Writes LevelDB's formats by hand, for the cases that LevelDB itself will not write on demand.
import snappy from 'snappyjs'
import { crc32c, maskCrc } from '../../dist/base/crc32c.js'

export const BLOCK = 32768
export const [FULL, FIRST, MIDDLE, LAST] = [1, 2, 3, 4]

export const join = (...parts) => Buffer.concat(parts.flat().map((part) => Buffer.from(part)))

export function varint(number) {
  const bytes = []
  let rest = number
  for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) bytes.push((rest % 0x80) | 0x80)
  return Buffer.from([...bytes, rest])
}

function fixed(number, sizeBytes) {
  const bytes = Buffer.alloc(8)
  bytes.writeBigUInt64LE(BigInt(number))
  return bytes.subarray(0, sizeBytes)
}

const prefixed = (bytes) => join(varint(Buffer.byteLength(bytes)), bytes)
const checksum = (bytes) => fixed(maskCrc(crc32c(bytes)), 4)

/** `entries` are `[key, value]`, or `[key]` for a deletion. */
export function batch(sequence, entries, count = entries.length) {
  const encoded = entries.map(([key, value]) =>
    value === undefined ? join('\0', prefixed(key)) : join('\x01', prefixed(key), prefixed(value)),
  )
  return join(fixed(sequence, 8), fixed(count, 4), encoded)
}

export function fragment(type, payload) {
  const checked = join(Buffer.of(type), payload)
  return join(checksum(checked), fixed(checked.length - 1, 2), checked)
}

export function log(records) {
  const parts = []
  let offset = 0
  const add = (bytes) => {
    parts.push(bytes)
    offset += bytes.length
  }
  for (const record of records) {
    for (let at = 0, isFirst = true; isFirst || at < record.length; isFirst = false) {
      if (BLOCK - (offset % BLOCK) < 7) add(Buffer.alloc(BLOCK - (offset % BLOCK)))
      const end = Math.min(record.length, at + BLOCK - (offset % BLOCK) - 7)
      const isLast = end === record.length
      add(fragment(isFirst ? (isLast ? FULL : FIRST) : isLast ? LAST : MIDDLE, record.subarray(at, end)))
      at = end
    }
  }
  return join(parts)
}

export const internalKey = (key, sequence, type = 1) => join(key, Buffer.of(type), fixed(sequence, 7))

/** The contents of a block of `[whole key, value]`, with one restart point. */
export function blockContents(pairs) {
  let last = Buffer.alloc(0)
  const entries = pairs.map(([keyText, value]) => {
    const key = Buffer.from(keyText)
    let shared = 0
    while (shared < Math.min(key.length, last.length) && key[shared] === last[shared]) shared++
    last = key
    const lengths = [shared, key.length - shared, Buffer.byteLength(value)].map(varint)
    return join(lengths, key.subarray(shared), value)
  })
  return join(entries, fixed(0, 4), fixed(1, 4))
}

/** `entries` are `[key, sequence, value]`, or `[key, sequence]` for a deletion. */
export function dataBlock(entries) {
  return blockContents(
    entries.map(([key, sequence, value]) => [internalKey(key, sequence, value === undefined ? 0 : 1), value ?? '']),
  )
}

export function stored(body, compression = 0) {
  const checked = join(body, Buffer.of(compression))
  return join(checked, checksum(checked))
}

export const snappyStored = (contents) => stored(snappy.compress(contents), 1)

/** A table of the given stored blocks. `change` may replace the contents of its meta-index and its index. */
export function table(blocks, change = (contents) => contents) {
  const parts = []
  let offset = 0
  const add = (block) => {
    const handle = join(varint(offset), varint(block.length - 5))
    parts.push(block)
    offset += block.length
    return handle
  }
  const pairs = blocks.map((block, index) => [internalKey(`block ${index}`, 0), add(block)])
  const filter = add(stored(join(fixed(0, 4), '\x0b')))
  const handles = [
    add(stored(change(blockContents([['filter.none', filter]]), 'meta-index'))),
    add(stored(change(blockContents(pairs), 'index'))),
  ]
  return join(parts, Buffer.concat(handles, 40), Buffer.from('57fb808b247547db', 'hex'))
}

/** A version edit. `add` holds `[number, size]`, and `drop` numbers. */
export function edit({ comparator, log: logNumber, prevLog, next, add = [], drop = [] }) {
  const field = (tag, number) => (number === undefined ? [] : [varint(tag), varint(number)])
  const key = prefixed(internalKey('k', 1))
  return join(
    comparator ? [varint(1), prefixed(comparator)] : [],
    field(2, logNumber),
    field(9, prevLog),
    field(3, next),
    drop.map((number) => join([6, 0, number].map(varint))),
    add.map(([number, size]) => join([7, 0, number, size].map(varint), key, key)),
  )
}

/** A copy with one byte inverted. */
export function flipped(bytes, offset) {
  const copy = Buffer.from(bytes)
  copy[offset] ^= 0xff
  return copy
}

export const zeroed = (bytes, start, end) => Buffer.from(bytes).fill(0, start, end)
