import type { Value } from './value.js'

/** A serialized value that was found on its own, outside any record, and whose format has been recognised. */
export interface Standalone {
  /** In words: `Firefox structured clone, in framed Snappy`. */
  readonly format: string
  /** What an error's offset counts in: the input, decompressed where it was compressed. */
  readonly raw: Uint8Array
  /** What the value itself says of its Blobs and Files, by index. Complete once `decode` has run. */
  readonly blobs: readonly {
    index: number
    type: string
    sizeBytes: number | undefined
    name?: string | undefined
    lastModifiedMs?: number | undefined
  }[]
  /** Throws FormatError, or DecodeError where part of the value was decoded. */
  decode(): Value
}

/** Gives undefined if the bytes are not of its format. */
export type StandaloneDecoder = (bytes: Uint8Array) => Standalone | undefined
