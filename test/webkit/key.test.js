import fs from 'node:fs'
import t from 'tap'
import { MAX_KEY_DEPTH } from '../../dist/base/limits.js'
import { decodeKey, decodeKeyPath } from '../../dist/decode/webkit/key.js'
import { bytes, f64, u32, u64, wide } from './bytes.js'

// The dictionaries of IDBKeyData::encode and serializeIDBKeyPath, as Python's plistlib and GLib write them.
const dictionaries = JSON.parse(fs.readFileSync(new URL('dictionaries.json', import.meta.url)))
const stored = (name, format) => Buffer.from(dictionaries[name][format], 'base64')
const text = (characters) => Buffer.from(characters)

function changed(original, offset, ...parts) {
  const copy = Buffer.from(original)
  copy.set(bytes(parts), offset < 0 ? copy.length + offset : offset)
  return copy
}

/** A property list of these objects, the first of them its root. References take two bytes. */
function plist(...objects) {
  const u16 = (value) => [value >> 8, value & 0xff]
  let end = 8
  const offsets = objects.map((object) => {
    end += bytes(object).length
    return u16(end - bytes(object).length)
  })
  const trailer = [Buffer.alloc(6), 2, 2, [objects.length, 0, end].map((value) => u64(value).reverse())]
  return bytes(text('bplist00'), objects, offsets, trailer)
}

for (const format of ['plist', 'gvariant']) {
  t.test(`dictionaries as ${format}`, async (t) => {
    const date = { kind: 'date', timeMs: 1e12 }
    t.strictSame(decodeKey(stored('legacyKey', format)), [-1.5, date, 'more than 15 letters', '世界', []])
    t.strictSame(decodeKey(stored('laterKey', format)), [2, 's', Buffer.of(0, 255), new Uint8Array(0)])
    t.strictSame(decodeKeyPath(stored('listPath', format)), ['a.b', 'é'])
    t.throws(() => decodeKey(stored('nullKey', format)), { message: 'dictionary is not a key' })
    t.throws(() => decodeKeyPath(stored('nullKey', format)), { message: 'dictionary is not a key path' })
    t.throws(() => decodeKeyPath(stored('legacyKey', format)), { message: 'no string under "string"' })
  })
}

t.test('key paths of the generic coder, from 32-bit and 64-bit systems', async (t) => {
  for (const size of [u32, u64]) {
    const name = (characters) => [size(characters.length), text(characters)]
    const type = (number) => [5, name('type'), u64(number)]
    const string = (characters) => [8, name('string'), name(characters)]
    const path = (...parts) => decodeKeyPath(bytes(parts))
    t.equal(path(type(0)), null)
    t.equal(path(type(1), string('')), '')
    t.strictSame(path(type(2), 11, name('array'), 12, string('a'), 13, 12, string('b'), 13, 14), ['a', 'b'])
    t.throws(() => path(type(2)), { message: 'no list of dictionaries under "array"' })
    t.throws(() => path(type(2), 11, name('array'), 8), { message: 'type 8 in place of an element' })
    t.throws(() => path(type(2), 13), { message: 'unexpected entry of type 13' })
    t.throws(() => path(type(2), Array(MAX_KEY_DEPTH).fill([11, name('array'), 12])), { kind: 'limit' })
  }
})

t.test('a damaged key says where and why', async (t) => {
  const gvariant = stored('nullKey', 'gvariant')
  const faults = [
    [bytes(), 'need 1 byte, have 0'],
    [bytes(0, 0xff), 'unknown key type 255'],
    [bytes(0, 0x20, f64(Number.NaN)), 'number NaN is not a key'],
    [bytes(0, 0x40, f64(9e15)), 'date 9000000000000000 is not a key'],
    [bytes(0, 0x60, wide('a'), 0), '1 bytes follow the key'],
    [bytes(0, 0x80, u64(2 ** 20)), 'need 1048576 bytes, have 0'],
    [bytes(0, 0xa0, u64(2 ** 40)), 'need 1 byte, have 0'],
    [text('bplist00'), 'property list has no trailer'],
    [changed(plist(9), -1, 0), "property list's trailer does not match its size"],
    [plist(9), 'property list is not a dictionary'],
    [plist(0x33), 'unexpected property list object 51'],
    [plist([0xa1, 0, 1]), 'reference to object 1, of 1'],
    [plist([0xa1, 0, 0]), 'property list refers to a container twice'],
    [plist([0xd1, 0, 1, 0, 1], 9), "dictionary's key is not a string"],
    [plist([0xa3, 0, 1, 0, 2, 0, 3], 0x4e, 0x4d, [0x4c, Buffer.alloc(12)]), "property list's objects overlap"],
    [changed(gvariant, -1, 13), 'GVariant offset is out of range'],
    [changed(gvariant, 4, 1), 'GVariant string has no end'],
    [changed(gvariant, 9, 1), 'GVariant has no type'],
    [changed(gvariant, 10, text('q')), 'GVariant has an unexpected type'],
    [changed(Buffer.alloc(256, 1), -2, 1, 0), 'GVariant offsets are cut short'],
  ]
  for (const [key, message] of faults) t.throws(() => decodeKey(key), { kind: 'damaged', message }, message)
})

t.test('nesting is bounded', async (t) => {
  const nested = (depth) => bytes(0, Array(depth).fill([0xa0, u64(1)]), 0x20, f64(1))
  t.strictSame(decodeKey(nested(MAX_KEY_DEPTH)).flat(MAX_KEY_DEPTH), [1])
  t.throws(() => decodeKey(nested(MAX_KEY_DEPTH + 1)), { kind: 'limit' })
  const chain = Array.from({ length: MAX_KEY_DEPTH + 1 }, (_, i) => [0xa1, (i + 1) >> 8, (i + 1) & 0xff])
  t.throws(() => decodeKey(plist(...chain, 9)), { kind: 'limit' })
})
