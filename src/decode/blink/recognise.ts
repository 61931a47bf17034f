// Telling a serialized value from any other file, by its headers alone.
import { orUndefined } from '../../base/errors.js'
import { type Envelope, readEnvelope } from './envelope.js'
import { salvagePlainValue } from './wrapping.js'

/** Enough for the headers, however Snappy has coded them. */
export const RECOGNITION_BYTES = 64
/** Blink could never use this version, or several later ones: its oldest values would pass for them. */
const FIRST_IMPLAUSIBLE_VERSION = 35

/** The envelope of the value that `start` begins, compressed or not. Undefined if it begins none. */
export function recogniseEnvelope(start: Uint8Array): Envelope | undefined {
  return orUndefined(() => {
    const envelope = readEnvelope(salvagePlainValue(start.subarray(0, RECOGNITION_BYTES)))
    const versions = [envelope.v8Version, envelope.blinkVersion ?? envelope.v8Version]
    return versions.every((version) => version > 0 && version < FIRST_IMPLAUSIBLE_VERSION) ? envelope : undefined
  })
}

/** Values were first put in blobs well after Blink had a header of its own, so V8's alone is not enough. */
export function startsAsValue(start: Uint8Array): boolean {
  return recogniseEnvelope(start)?.blinkVersion !== undefined
}
