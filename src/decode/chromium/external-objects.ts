// The value of a blob entry: the Blobs, Files and file system handles of one record, one after another.
//
//   00 Blob    varint blob number, StringWithLength type, varint size
//   01 File    the same, StringWithLength name, varint time (microseconds since 1601)
//              up to schema 3: varint blob number, type and name alone
//   02 handle  varint length, token
//
// See EncodeExternalObjects and DecodeV3ExternalObjects in Chromium's backing_store.cc.
import { Cursor } from '../../base/cursor.js'
import { FormatError } from '../../base/errors.js'
import { readStringWithLength } from './coding.js'
import { unixTimeMs } from './time.js'

const OBJECT_TYPE = { blob: 0, file: 1, handle: 2 }
const FIRST_SCHEMA_WITH_FILE_FACTS = 4
const FIRST_BLOB_NUMBER = 2

export interface BlobReference {
  readonly kind: 'blob'
  readonly blobNumber: number
  readonly type: string
  readonly sizeBytes: number | undefined
  readonly name?: string
  readonly lastModifiedMs?: number | undefined
}

export type ObjectReference = BlobReference | { readonly kind: 'handle'; readonly token: Uint8Array }

/** The count passes 2^53, and is negative before 1601. */
function readTimeMs(cursor: Cursor): number | undefined {
  const start = cursor.offset
  cursor.readVarint()
  let bits = 0n
  for (let at = cursor.offset - 1; at >= start; at--) bits = (bits << 7n) | BigInt(cursor.bytes[at]! & 0x7f)
  return unixTimeMs(BigInt.asIntN(64, bits))
}

function readObject(cursor: Cursor, hasFileFacts: boolean): ObjectReference {
  const start = cursor.offset
  const objectType = cursor.readUint8()
  if (objectType === OBJECT_TYPE.handle) return { kind: 'handle', token: cursor.readSpan(cursor.readVarint()) }
  if (objectType > OBJECT_TYPE.handle) {
    throw new FormatError(start, `unknown external object type ${objectType}`, 'unsupported')
  }
  const blobNumber = cursor.readVarint()
  if (blobNumber < FIRST_BLOB_NUMBER || !Number.isSafeInteger(blobNumber)) {
    throw new FormatError(start + 1, `${blobNumber} is not a blob number`)
  }
  const blob = { kind: 'blob', blobNumber, type: readStringWithLength(cursor) } as const
  if (objectType === OBJECT_TYPE.blob) return { ...blob, sizeBytes: cursor.readVarint() }
  if (!hasFileFacts) return { ...blob, sizeBytes: undefined, name: readStringWithLength(cursor) }
  const sizeBytes = cursor.readVarint()
  return { ...blob, sizeBytes, name: readStringWithLength(cursor), lastModifiedMs: readTimeMs(cursor) }
}

function decodeAs(bytes: Uint8Array, hasFileFacts: boolean): ObjectReference[] {
  const cursor = new Cursor(bytes)
  const objects: ObjectReference[] = []
  while (cursor.remaining > 0) objects.push(readObject(cursor, hasFileFacts))
  return objects
}

/** An old File's name can pass for a size, an empty name and a time in the first millisecond of 1601. */
function hasLetterForTime(object: ObjectReference): boolean {
  return object.kind === 'blob' && object.lastModifiedMs === unixTimeMs(1n)
}

/**
 * An upgraded store keeps old entries of the old layout, and damage can hide the schema, so the layout that `schema`
 * calls for is only tried first. Throws its FormatError if neither fits.
 */
export function decodeExternalObjects(bytes: Uint8Array, schema: number | undefined): ObjectReference[] {
  const hasFileFacts = schema === undefined || schema >= FIRST_SCHEMA_WITH_FILE_FACTS
  let unlikely: ObjectReference[] | undefined
  let firstError: FormatError | undefined
  for (const layout of [hasFileFacts, !hasFileFacts]) {
    try {
      const objects = decodeAs(bytes, layout)
      if (!objects.some(hasLetterForTime)) return objects
      unlikely = objects
    } catch (error) {
      if (!(error instanceof FormatError)) throw error
      firstError ??= error
    }
  }
  if (unlikely) return unlikely
  throw firstError
}

/** An entry's first blob number, which no other version shares and an upgrade of the schema keeps. */
export function firstBlobNumber({ bytes, offset, end }: Cursor): number | undefined {
  return end - offset > 1 && bytes[offset]! <= OBJECT_TYPE.file
    ? new Cursor(bytes, offset + 1, end).readVarint()
    : undefined
}
