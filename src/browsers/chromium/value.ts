// From a stored value and its external objects to what a record shows, for both of Chromium's backends.
import { FormatError } from '../../base/errors.js'
import type { Content, StoredBlob, StoredRecord } from '../model.js'

/** A Blob or File that the backend lists with a record version. A File has a `name`. */
export interface ExternalBlob extends Omit<StoredBlob, 'index'> {
  readonly kind: 'blob'
}

/** A file system handle that the backend lists with a record version. */
export interface ExternalHandle {
  readonly kind: 'handle'
  readonly token: Uint8Array
}

export type ExternalObject = ExternalBlob | ExternalHandle

export type ValueAndBlobs = Pick<StoredRecord, 'outcome' | 'blobs'>

/**
 * `stored` is what follows LevelDB's record version, or a SQLite row's value once decompressed. `objects` are in
 * stored order, the blob that wraps the value included. Bad bytes give an `error` outcome. Throws only EvidenceError.
 */
export function readValue(stored: Uint8Array, objects: readonly ExternalObject[]): ValueAndBlobs {
  const blobs = objects.filter((object) => object.kind === 'blob').map((blob, index) => ({ ...blob, index }))
  return { outcome: { kind: 'error', error: new FormatError(0, 'not read yet', 'unsupported'), raw: stored }, blobs }
}

/** Whether `readValue` would give any blobs. It asks for the stored bytes only where `objects` leave that open. */
export function hasBlobs(objects: readonly ExternalObject[], _stored: () => Uint8Array): boolean {
  return objects.some((object) => object.kind === 'blob')
}

/** Whether a blob file that no record refers to starts as a serialized value does. If so, `readOrphan` reads it. */
export function isSerializedValue(content: Content): boolean {
  return content.read(0, 1)[0] === 0xff
}

export function readOrphan(content: Content): ValueAndBlobs {
  return readValue(content.read(0, content.sizeBytes), [])
}
