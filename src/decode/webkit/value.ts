// WebKit's serialized values: Source/WebCore/bindings/js/SerializedScriptValue.cpp. Numbers are little-endian.
//
//   serialized := version:u32 value
//   value      := 01 length:u32 (index:u32 value)* [FFFFFFFF] (FFFFFFFD members | FFFFFFFF)     array
//               | 02 members                                                                    object
//               | 1E (value value)* 1F members                                                  Map
//               | 1D value* 20 members                                                          Set
//               | tag:u8 …                                                                      see terminal.ts
//   members    := (string value)* FFFFFFFF

import { expectEnd } from '../../base/cursor.js'
import { FormatError } from '../../base/errors.js'
import { checkDepth, HeapBudget, withPartial } from '../budget.js'
import {
  type ArrayValue,
  addEntry,
  addMember,
  arrayOf,
  type MapValue,
  type Name,
  type ObjectValue,
  objectOf,
  reworded,
  type SetValue,
  type Value,
} from '../value.js'
import {
  type Dialect,
  dialectsOf,
  isKnownVersion,
  isPlausibleVersion,
  readVersion,
  VERSION_BYTES,
  type Version,
  versionText,
} from './dialect.js'
import { type BlobMention, type CollectionProperties, Input } from './input.js'
import { LAST_KNOWN_TAG, Marker, Tag } from './tags.js'
import { readTerminal } from './terminal.js'

export interface Decoded {
  /** Undefined where there is an error. */
  readonly value: Value
  /** A DecodeError where part of the value was read. */
  readonly error: FormatError | undefined
  /** Those that came before any error. */
  readonly blobs: readonly BlobMention[]
  readonly collectionProperties: readonly CollectionProperties[]
}

type Container = ArrayValue | ObjectValue | MapValue | SetValue

/** A container that is still open. */
interface Frame {
  readonly node: Container
  /** Past an array's elements or a collection's entries, and among its named members. */
  named: boolean
  /** The index or name of the value being read. For an array's elements it only rises. */
  slot: number | Name
  properties: ObjectValue | undefined
}

function openContainer(input: Input, tag: number): Container | undefined {
  if (tag === Tag.Object) return { kind: 'object', names: [], values: [] }
  if (tag === Tag.Array) return arrayOf([], input.readUint32LE())
  if (tag === Tag.Map) return { kind: 'map', items: [] }
  return tag === Tag.Set ? { kind: 'set', items: [] } : undefined
}

function nextName(input: Input, frame: Frame): boolean {
  const name = input.readName()
  frame.named = true
  frame.slot = name ?? ''
  return name !== undefined
}

function nextElement(input: Input, frame: Frame, { length }: ArrayValue): boolean {
  const start = input.offset
  let index = input.readUint32LE()
  const { elementsTerminated } = input.dialect
  if (elementsTerminated ? index === Marker.Terminator : index >= Marker.NonIndexProperties) {
    if (elementsTerminated) index = input.readUint32LE()
    if (index === Marker.Terminator) return false
    if (index === Marker.NonIndexProperties) return nextName(input, frame)
    throw new FormatError(input.offset - 4, `array's elements are followed by ${index}, not by its members or its end`)
  }
  if (index >= length) throw new FormatError(start, `element ${index} in an array of ${length}`)
  if (index <= (frame.slot as number)) throw new FormatError(start, `element ${index} follows element ${frame.slot}`)
  frame.slot = index
  return true
}

/** Reads up to the container's next value. False at its end. */
function nextSlot(input: Input, frame: Frame): boolean {
  const { node } = frame
  if (frame.named || node.kind === 'object') return nextName(input, frame)
  if (node.kind === 'array') return nextElement(input, frame, node)
  const isMap = node.kind === 'map'
  const awaitsValue = isMap && node.items.length % 2 === 1
  if (awaitsValue || input.bytes[input.offset] !== (isMap ? Tag.NonMapProperties : Tag.NonSetProperties)) return true
  input.skip(1)
  return nextName(input, frame)
}

function fillSlot(input: Input, frame: Frame, value: Value): void {
  const { node, slot } = frame
  if (node.kind === 'object') addMember(node, slot as Name, value)
  else if (node.kind === 'array') addEntry(node, slot, value)
  else if (!frame.named) node.items.push(value)
  else {
    if (!frame.properties) {
      frame.properties = objectOf()
      input.collectionProperties.push({ collection: node, properties: frame.properties })
    }
    addMember(frame.properties, slot as Name, value)
  }
}

/** A container joins its parent as it opens, so that whatever came before a fault hangs from the root. */
function readValue(input: Input): Value {
  const stack: Frame[] = []
  const budget = new HeapBudget()
  let root: Value
  try {
    let frame: Frame | undefined
    do {
      const tag = input.readUint8()
      const container = openContainer(input, tag)
      if (container) checkDepth(stack.length, input.offset)
      const value = budget.spend(container ?? readTerminal(input, tag), input.offset)
      if (frame) fillSlot(input, frame, value)
      else root = value
      if (container) {
        input.objects.push(container)
        frame = { node: container, named: false, slot: -1, properties: undefined }
        stack.push(frame)
      }
      while (frame && !nextSlot(input, frame)) {
        stack.pop()
        frame = stack.at(-1)
      }
    } while (frame)
    // WebKit writes nothing after the value, and this is what tells one dialect from another.
    expectEnd(input, 'the value')
    return root
  } catch (error) {
    if (!(error instanceof FormatError) || root === undefined) throw error
    // A key whose value was never reached makes no pair.
    for (const { node } of stack) if (node.kind === 'map' && node.items.length % 2 === 1) node.items.pop()
    throw withPartial(error, root)
  }
}

function decodeAs(bytes: Uint8Array, dialect: Dialect): Decoded {
  const input = new Input(bytes, dialect)
  let value: Value
  let error: FormatError | undefined
  try {
    value = readValue(input)
  } catch (fault) {
    if (!(fault instanceof FormatError)) throw fault
    error = fault
  }
  const blobs = input.blobs ? [...input.blobs.values()] : []
  return { value, error, blobs, collectionProperties: input.collectionProperties }
}

/** The version of bytes that start as a value does: with a version that WebKit has or soon may have, and a tag. */
export function recogniseValue(bytes: Uint8Array): Version | undefined {
  const tag = bytes[VERSION_BYTES]
  if (!tag || tag > LAST_KNOWN_TAG) return undefined
  const version = readVersion(bytes)
  return isPlausibleVersion(version) ? version : undefined
}

function failed(error: FormatError): Decoded {
  return { value: undefined, error, blobs: [], collectionProperties: [] }
}

/** Never throws for bad bytes. If no dialect of its version reads the value, the error is of the one that got furthest. */
export function decodeValue(bytes: Uint8Array): Decoded {
  if (bytes.length <= VERSION_BYTES) return failed(new FormatError(0, `value of ${bytes.length} bytes is too short`))
  const version = readVersion(bytes)
  if (!isPlausibleVersion(version)) {
    return failed(
      new FormatError(0, `value starts with ${versionText(version)}, which is no version of WebKit's format`),
    )
  }
  let furthest: Decoded | undefined
  for (const dialect of dialectsOf(version)) {
    const decoded = decodeAs(bytes, dialect)
    if (!decoded.error) return decoded
    if (!furthest || decoded.error.offset > furthest.error!.offset) furthest = decoded
  }
  const error = furthest!.error!
  if (isKnownVersion(version) || error.kind === 'limit') return furthest!
  const message = `unknown format version ${versionText(version)}: ${error.message}`
  return { ...furthest!, error: reworded(error, message, 'unsupported') }
}
