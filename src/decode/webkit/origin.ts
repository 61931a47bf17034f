// How WebKit writes origins down.
//
// The `origin` file (Source/WebCore/storage/StorageUtilities.cpp), with little-endian numbers:
//   file   := top-level page's origin, frame's origin
//   origin := scheme:string host:string hasPort:u8 [port:u16]
//   string := length:u32 isLatin1:u8 characters | FFFFFFFF
//
// A folder's name (SecurityOriginData::databaseIdentifier): <scheme>_<host>_<port, or 0>
import { asBuffer, Cursor } from '../../base/cursor.js'
import { FormatError } from '../../base/errors.js'

const NULL_STRING = 0xffff_ffff
const SCHEME = /^[a-z][a-z0-9+.-]*$/i
const IDENTIFIER = /^([^_]+)_(.*)_(\d{1,5})$/s
const MAX_PORT = 65_535

export interface SecurityOrigin {
  readonly scheme: string
  readonly host: string
  /** Zero for none. */
  readonly port: number
}

export interface ClientOrigin {
  readonly top: SecurityOrigin
  readonly frame: SecurityOrigin
}

function readString(cursor: Cursor): string {
  const length = cursor.readUint32LE()
  if (length === NULL_STRING) return ''
  const latin1 = cursor.readUint8() !== 0
  return asBuffer(cursor.readSpan(latin1 ? length : length * 2)).toString(latin1 ? 'latin1' : 'utf16le')
}

function readOrigin(cursor: Cursor): SecurityOrigin {
  const start = cursor.offset
  const scheme = readString(cursor)
  if (!SCHEME.test(scheme)) throw new FormatError(start, 'origin does not start with a scheme')
  return { scheme, host: readString(cursor), port: cursor.readUint8() === 0 ? 0 : cursor.readUint16LE() }
}

/** Throws FormatError. */
export function decodeOriginFile(bytes: Uint8Array): ClientOrigin {
  const cursor = new Cursor(bytes)
  return { top: readOrigin(cursor), frame: readOrigin(cursor) }
}

/** Undoes WebKit's escapes in the name of a folder: `%XX`, and `%+XXXX` for a code unit above 255. */
export function decodeFileName(name: string): string {
  return name.replace(/%(?:\+([0-9a-f]{4})|([0-9a-f]{2}))/gi, (_, wide?: string, narrow?: string) =>
    String.fromCharCode(Number.parseInt((wide ?? narrow)!, 16)),
  )
}

/** The origin that a folder is named after, if it is. */
export function parseOriginFolder(name: string): SecurityOrigin | undefined {
  const [, scheme = '', host = '', port] = IDENTIFIER.exec(name) ?? []
  if (!SCHEME.test(scheme) || Number(port) > MAX_PORT) return undefined
  return { scheme, host: decodeFileName(host), port: Number(port) }
}
