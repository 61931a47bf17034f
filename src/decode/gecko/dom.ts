// The platform objects that IndexedDB can store: each interface's WriteStructuredClone, in Gecko's dom/.

import { FormatError } from '../../base/errors.js'
import { readMatrix, readPoint, readQuad, readRect } from '../geometry.js'
import { addMember, arrayOf, bytesOf, type HostValue, hostOf, Text, type Value, type ValueNode } from '../value.js'
import { readView } from './buffers.js'
import { readCryptoKey, readRtcCertificate } from './crypto.js'
import { type BlobDescription, readBlob, readFileList, readMutableFile, readWasmModule } from './files.js'
import type { ObjectTable } from './objects.js'
import { readPrincipal } from './principals.js'
import { DomTag, FIRST_TYPE_TAG, Tag, tagText } from './tags.js'
import type { Words } from './words.js'

const COLOR_SPACES = ['srgb', 'display-p3']
const HANDLES = [
  { type: 'FileSystemFileHandle', kind: 'file' },
  { type: 'FileSystemDirectoryHandle', kind: 'directory' },
]
const ENTRY_ID_BYTES = 32

/** pair (width, height) · pair (colour space, 0), in the newest only · a typed array or a reference to one. */
function readImageData(words: Words, objects: ObjectTable): HostValue {
  const image = hostOf('ImageData', { width: words.readPair(), height: words.data })
  let tag = words.readPair()
  if (tag < FIRST_TYPE_TAG) {
    addMember(image, 'colorSpace', COLOR_SPACES[tag] ?? tag)
    tag = words.readPair()
  }
  const data = tag === Tag.BACK_REFERENCE ? objects.resolve(words) : readView(words, objects, tag)
  if (data?.kind !== 'bytes') throw words.unexpected(tag, 'the pixels of an ImageData')
  addMember(image, 'data', data)
  return image
}

/**
 * Gecko writes each UTF-8 byte of an exception's text as one character, and does not undo that when it reads. So text
 * outside ASCII has two members: what Firefox returns, and what the page stored.
 */
function readByteString(words: Words, member: string): Record<string, Text> {
  const text = words.readString(`an exception's ${member}`)
  const written = text.encoding === 'latin1' ? new Text(text.bytes, text.start, text.end, 'utf8') : text
  return written.toString() === text.toString()
    ? { [member]: text }
    : { [member]: text, [`${member}AsWritten`]: written }
}

/** Both exceptions begin: 0 · the internal result code · message. */
function readExceptionStart(words: Words): { result: number; message: Record<string, Text> } {
  if (words.readSmall() !== 0) {
    throw new FormatError(words.pairOffset, `exception has version ${words.data}`, 'unsupported')
  }
  return { result: words.readSmall(), message: readByteString(words, 'message') }
}

function readException(words: Words): HostValue {
  const { result, message } = readExceptionStart(words)
  const name = readByteString(words, 'name')
  return hostOf('DOMException', { ...name, ...message, code: words.readSmall(), result })
}

function readQuotaExceededError(words: Words): HostValue {
  const { result, message } = readExceptionStart(words)
  const present = [words.readPair(), words.data]
  const [quota, requested] = present.map((has) => {
    const amount = words.readFloat64LE()
    return has ? amount : null
  })
  return hostOf('QuotaExceededError', { name: 'QuotaExceededError', ...message, quota, requested, result })
}

function readSearchParams(words: Words): HostValue {
  const entries: Value[] = []
  for (let left = words.readPair(); left > 0; left--) {
    entries.push(arrayOf([words.readDomString(), words.readDomString()]))
  }
  return hostOf('URLSearchParams', { entries: arrayOf(entries) })
}

/** kind · the id of its entry in the origin's private file system · name · the origin's principal. */
function readFileSystemHandle(words: Words): HostValue {
  const handle = HANDLES[words.readSmall()]
  if (!handle) throw new FormatError(words.pairOffset, `unknown kind ${words.data} of file system handle`)
  const entryId = bytesOf(words.readPadded(ENTRY_ID_BYTES))
  const name = words.readDomString()
  return hostOf(handle.type, { kind: handle.kind, name, entryId, principal: readPrincipal(words, words.readPair()) })
}

/** Reads on from a pair whose tag is none of SpiderMonkey's own. Adds any files to `blobs`. */
export function readDomObject(words: Words, objects: ObjectTable, blobs: BlobDescription[], tag: number): ValueNode {
  switch (tag) {
    case DomTag.BLOB:
    case DomTag.FILE:
    case DomTag.FILE_WITHOUT_DATE:
      return readBlob(words, blobs, tag)
    case DomTag.FILE_LIST:
      return readFileList(words, blobs)
    case DomTag.MUTABLE_FILE:
      return readMutableFile(words, blobs)
    case DomTag.WASM_MODULE:
      return readWasmModule(words, blobs)
    case DomTag.IMAGE_DATA:
      return readImageData(words, objects)
    case DomTag.POINT:
      return readPoint(words, 'DOMPoint')
    case DomTag.POINT_READ_ONLY:
      return readPoint(words, 'DOMPointReadOnly')
    case DomTag.RECT:
      return readRect(words, 'DOMRect')
    case DomTag.RECT_READ_ONLY:
      return readRect(words, 'DOMRectReadOnly')
    case DomTag.QUAD:
      return readQuad(words)
    case DomTag.MATRIX:
      return readMatrix(words, 'DOMMatrix', words.readSmall() === 1)
    case DomTag.MATRIX_READ_ONLY:
      return readMatrix(words, 'DOMMatrixReadOnly', words.readSmall() === 1)
    case DomTag.CRYPTO_KEY:
      return readCryptoKey(words)
    case DomTag.RTC_CERTIFICATE:
      return readRtcCertificate(words)
    case DomTag.NULL_PRINCIPAL:
    case DomTag.SYSTEM_PRINCIPAL:
    case DomTag.CONTENT_PRINCIPAL:
    case DomTag.EXPANDED_PRINCIPAL:
      return readPrincipal(words, tag)
    case DomTag.URL_SEARCH_PARAMS:
      return readSearchParams(words)
    case DomTag.EXCEPTION:
      return readException(words)
    case DomTag.QUOTA_EXCEEDED_ERROR:
      return readQuotaExceededError(words)
    case DomTag.FILE_SYSTEM_HANDLE:
    case DomTag.FILE_SYSTEM_FILE_HANDLE:
    case DomTag.FILE_SYSTEM_DIRECTORY_HANDLE:
      return readFileSystemHandle(words)
    default:
      throw new FormatError(
        words.pairOffset,
        `unknown tag ${tagText(tag)}`,
        tag < FIRST_TYPE_TAG ? 'damaged' : 'unsupported',
      )
  }
}
