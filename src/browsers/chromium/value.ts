// From a stored value and its external objects to what a record shows, for both of Chromium's backends.
import { type FaultKind, FormatError } from '../../base/errors.js'
import { MAX_VALUE_BYTES } from '../../base/limits.js'
import { decodeEnveloped, newerFormatWarning, readEnvelope } from '../../decode/blink/envelope.js'
import { RECOGNITION_BYTES, startsAsValue } from '../../decode/blink/recognise.js'
import { plainValue, readWrapper, salvagePlainValue, type Wrapper } from '../../decode/blink/wrapping.js'
import { DecodeError, objectOf } from '../../decode/value.js'
import type { Content, Outcome, StoredBlob, StoredRecord } from '../model.js'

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

/** `extra` holds a `warning`, where the value is of a newer format than we know and could be read all the same. */
export type ValueAndBlobs = Pick<StoredRecord, 'outcome' | 'blobs' | 'extra'>

const WRAPPER_TYPE = 'application/vnd.blink-idb-value-wrapper'
const NONE: readonly never[] = []

function failure(error: unknown, raw: Uint8Array): Outcome {
  if (!(error instanceof FormatError)) throw error
  return { kind: 'error', error, raw }
}

/** Decodes a value that is at hand, compressed or not. */
function decode(
  bytes: Uint8Array,
  tokens: readonly Uint8Array[],
  blobs: readonly StoredBlob[],
  toPlain = plainValue,
): ValueAndBlobs {
  let raw = bytes
  try {
    raw = toPlain(bytes)
    const envelope = readEnvelope(raw)
    const outcome: Outcome = { kind: 'value', value: decodeEnveloped(raw, envelope, tokens) }
    const warning = newerFormatWarning(envelope)
    return warning ? { outcome, blobs, extra: objectOf({ warning }) } : { outcome, blobs }
  } catch (error) {
    return { outcome: failure(error, raw), blobs }
  }
}

/** Makes an error of whatever came of reading a wrapper of the wrong size, and keeps what was decoded. */
function blameWrapper(outcome: Outcome, bytes: Uint8Array, message: string, kind: FaultKind): Outcome {
  if (outcome.kind === 'value') return failure(new DecodeError(bytes.length, message, kind, outcome.value), bytes)
  if (outcome.kind !== 'error') return outcome
  const { error, raw } = outcome
  if (error instanceof DecodeError) return failure(new DecodeError(error.offset, message, kind, error.partial), raw)
  return failure(new FormatError(error.offset, message, kind), raw)
}

function checkSize(sizeBytes: number): void {
  if (sizeBytes <= MAX_VALUE_BYTES) return
  throw new FormatError(0, `value of ${sizeBytes} bytes is over the limit of ${MAX_VALUE_BYTES}`, 'limit')
}

function contentOf({ sizeBytes, blobIndex }: Wrapper, blobs: readonly StoredBlob[]): Content {
  checkSize(sizeBytes)
  const content = blobs[blobIndex]?.content
  if (content && !('missing' in content)) return content
  const where = content ? `${content.missing}, which is gone` : `blob ${blobIndex} of the record, whose entry is gone`
  throw new FormatError(0, `the value's ${sizeBytes} bytes were in ${where}`, 'missing')
}

function unwrap(
  { sizeBytes }: Wrapper,
  content: Content,
  tokens: readonly Uint8Array[],
  blobs: readonly StoredBlob[],
): ValueAndBlobs {
  const bytes = content.read(0, Math.min(sizeBytes, content.sizeBytes))
  const short = bytes.length < sizeBytes
  const read = decode(bytes, tokens, blobs, short ? salvagePlainValue : plainValue)
  if (!short && content.sizeBytes === sizeBytes) return read
  const message = `the blob that holds the value should have ${sizeBytes} bytes, but has ${short ? bytes.length : content.sizeBytes}`
  return { outcome: blameWrapper(read.outcome, bytes, message, short ? 'missing' : 'damaged'), blobs }
}

function blobsAmong(objects: readonly ExternalObject[]): readonly StoredBlob[] {
  if (objects.length === 0) return NONE
  return objects
    .filter((object) => object.kind === 'blob')
    .map(({ type, sizeBytes, name, lastModifiedMs, content }, index) => {
      return { index, type, sizeBytes, name, lastModifiedMs, content }
    })
}

function tokensAmong(objects: readonly ExternalObject[]): readonly Uint8Array[] {
  return objects.length === 0 ? NONE : objects.flatMap((object) => (object.kind === 'handle' ? [object.token] : []))
}

/** A blob is the wrapper only if it has Blink's type for one and the value points to it: a page can give that type too. */
function isWrapper(blob: Pick<StoredBlob, 'type'>, index: number, stored: () => Uint8Array): boolean {
  if (blob.type !== WRAPPER_TYPE) return false
  try {
    return readWrapper(stored())?.blobIndex === index
  } catch (error) {
    if (!(error instanceof FormatError)) throw error
    return false
  }
}

/**
 * `stored` is what follows LevelDB's record version, or a SQLite row's value once decompressed. `objects` are in
 * stored order, the blob that wraps the value included. Bad bytes give an `error` outcome. Throws only EvidenceError.
 */
export function readValue(stored: Uint8Array, objects: readonly ExternalObject[]): ValueAndBlobs {
  const all = blobsAmong(objects)
  const blobs = all === NONE ? all : all.filter((blob) => !isWrapper(blob, blob.index, () => stored))
  const tokens = tokensAmong(objects)
  try {
    const wrapper = readWrapper(stored)
    return wrapper ? unwrap(wrapper, contentOf(wrapper, all), tokens, blobs) : decode(stored, tokens, blobs)
  } catch (error) {
    return { outcome: failure(error, stored), blobs }
  }
}

/** Whether `readValue` would give any blobs. It asks for the stored bytes only where `objects` leave that open. */
export function hasBlobs(objects: readonly ExternalObject[], stored: () => Uint8Array): boolean {
  const [first, second] = objects.filter((object) => object.kind === 'blob')
  return first !== undefined && (second !== undefined || !isWrapper(first, 0, stored))
}

/** Whether a blob file that no record refers to starts as a serialized value does. If so, `readOrphan` reads it. */
export function isSerializedValue(content: Content): boolean {
  return startsAsValue(content.read(0, RECOGNITION_BYTES))
}

/** The entry that listed the value's own Blobs and Files is gone, so they are known only by index. */
export function readOrphan(content: Content): ValueAndBlobs {
  try {
    checkSize(content.sizeBytes)
  } catch (error) {
    return { outcome: failure(error, content.read(0, RECOGNITION_BYTES)), blobs: NONE }
  }
  return decode(content.read(0, content.sizeBytes), NONE, NONE)
}
