// Objects whose content is in a file (dom/indexedDB/IDBObjectStore.cpp). An index counts in the row's `file_ids`.
//
//   Blob           pair with the index · size · type             a string is a length, in a word, and UTF-8
//   File           the same · time, unless it has the old tag · name
//   FileList       pair with the count · that many Files, which get no object numbers
//   mutable file   pair with the index · type · name
//   wasm module    pair · pair with the indexes of its bytecode and its machine code
import type { Standalone } from '../standalone.js'
import { arrayOf, type BlobValue, type HostValue, hostOf } from '../value.js'
import { DomTag } from './tags.js'
import { isTimeValue, type Words } from './words.js'

/** What a value says of one of its files. */
export type BlobDescription = Standalone['blobs'][number]

function readUtf8(words: Words): string {
  return words.readText(words.readSmall(), 'utf8').toString()
}

function blobOf(blobs: BlobDescription[], description: BlobDescription): BlobValue {
  blobs.push(description)
  return { kind: 'blob', index: description.index }
}

/** Undefined for the greatest 64-bit integer, which stands for no time, and for any other that no Date can hold. */
function readTime(words: Words): number | undefined {
  const timeMs = (words.readPair() | 0) * 2 ** 32 + words.data
  return isTimeValue(timeMs) ? timeMs : undefined
}

/** Each of these reads on from a pair, and adds to `blobs`. */
export function readBlob(words: Words, blobs: BlobDescription[], tag: number): BlobValue {
  const blob = { index: words.data, sizeBytes: words.readUint64LE(), type: readUtf8(words) }
  if (tag === DomTag.BLOB) return blobOf(blobs, blob)
  const lastModifiedMs = tag === DomTag.FILE ? readTime(words) : undefined
  return blobOf(blobs, { ...blob, lastModifiedMs, name: readUtf8(words) })
}

export function readFileList(words: Words, blobs: BlobDescription[]): HostValue {
  const files: BlobValue[] = []
  for (let left = words.data; left > 0; left--) {
    words.readTagged(DomTag.FILE, 'a File in a FileList')
    files.push(readBlob(words, blobs, DomTag.FILE))
  }
  return hostOf('FileList', { files: arrayOf(files) })
}

export function readMutableFile(words: Words, blobs: BlobDescription[]): HostValue {
  const file = blobOf(blobs, { index: words.data, sizeBytes: undefined, type: readUtf8(words), name: readUtf8(words) })
  return hostOf('IDBMutableFile', { file })
}

export function readWasmModule(words: Words, blobs: BlobDescription[]): HostValue {
  const bytecode = blobOf(blobs, { index: words.readPair(), sizeBytes: undefined, type: 'application/wasm' })
  const compiled = blobOf(blobs, { index: words.data, sizeBytes: undefined, type: '' })
  return hostOf('WebAssembly.Module', { bytecode, compiled })
}
