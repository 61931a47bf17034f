// ArrayBuffers and their views, in the three generations that a database can still hold.
//
//   buffer        pair · length · maximum, if resizable · bytes           V2: the length is the pair's data
//   typed array   pair with the type · element count · buffer · offset    V2: the count and the type change places
//   DataView      pair · length · buffer · offset                         V2: the length is the pair's data
//   V1 array      pair with the type in its tag and the count as data · bytes
import { FormatError } from '../../base/errors.js'
import { type BytesValue, bytesOf } from '../value.js'
import { ELEMENT_BYTES, type ViewType, viewOf } from '../views.js'
import type { ObjectTable } from './objects.js'
import { Tag } from './tags.js'
import type { Words } from './words.js'

/** By SpiderMonkey's Scalar::Type. */
const ELEMENT_TYPES: readonly ViewType[] = [
  'Int8Array',
  'Uint8Array',
  'Int16Array',
  'Uint16Array',
  'Int32Array',
  'Uint32Array',
  'Float32Array',
  'Float64Array',
  'Uint8ClampedArray',
  'BigInt64Array',
  'BigUint64Array',
  'Float16Array',
]
/** The length of a view that follows its resizable buffer: all bits set, which a double rounds to this. */
const TRACKS_BUFFER = 2 ** 64

/** Reads on from a pair. Undefined if its tag is not a buffer's. */
export function readBuffer(words: Words, objects: ObjectTable, tag: number): BytesValue | undefined {
  if (tag === Tag.ARRAY_BUFFER_V2) return objects.add(bytesOf(words.readPadded(words.data)))
  if (tag === Tag.ARRAY_BUFFER || tag === Tag.IMMUTABLE_ARRAY_BUFFER) {
    return objects.add(bytesOf(words.readPadded(words.readUint64LE())))
  }
  if (tag !== Tag.RESIZABLE_ARRAY_BUFFER) return undefined
  const sizeBytes = words.readUint64LE()
  const maxLength = words.readUint64LE()
  if (sizeBytes > maxLength) {
    throw new FormatError(words.pairOffset, `buffer of ${sizeBytes} bytes is over its own maximum of ${maxLength}`)
  }
  return objects.add({ ...bytesOf(words.readPadded(sizeBytes)), maxLength })
}

function elementType(words: Words, code: number): ViewType {
  const type = ELEMENT_TYPES[code]
  if (!type) throw new FormatError(words.pairOffset, `unknown typed array element type ${code}`, 'unsupported')
  return type
}

function readViewBody(words: Words, objects: ObjectTable, type: ViewType, count: number): BytesValue {
  const start = words.pairOffset
  // A view is numbered before its buffer.
  const number = objects.reserve()
  const tag = words.readPair()
  const buffer = tag === Tag.BACK_REFERENCE ? objects.resolve(words) : readBuffer(words, objects, tag)
  if (buffer?.kind !== 'bytes' || buffer.view) throw words.unexpected(tag, `the buffer of a ${type}`)
  const sizeBytes = count === TRACKS_BUFFER ? undefined : count * ELEMENT_BYTES[type]
  return objects.fill(number, viewOf(type, buffer, words.readUint64LE(), sizeBytes, start))
}

/** Reads on from a pair. Undefined if its tag is not a view's. */
export function readView(words: Words, objects: ObjectTable, tag: number): BytesValue | undefined {
  const { data } = words
  switch (tag) {
    case Tag.TYPED_ARRAY:
      return readViewBody(words, objects, elementType(words, data), words.readUint64LE())
    case Tag.TYPED_ARRAY_V2:
      return readViewBody(words, objects, elementType(words, words.readUint64LE()), data)
    case Tag.DATA_VIEW:
      return readViewBody(words, objects, 'DataView', words.readUint64LE())
    case Tag.DATA_VIEW_V2:
      return readViewBody(words, objects, 'DataView', data)
  }
  if (tag < Tag.TYPED_ARRAY_V1_FIRST || tag > Tag.TYPED_ARRAY_V1_LAST) return undefined
  const type = elementType(words, tag - Tag.TYPED_ARRAY_V1_FIRST)
  const buffer = bytesOf(words.readPadded(data * ELEMENT_BYTES[type]))
  return objects.add(viewOf(type, buffer, 0, undefined, words.pairOffset))
}
