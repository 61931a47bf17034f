// A CryptoKey: one byte for the family of its algorithm, that family's parameters, its usages, and the key itself.
// The key is in the clear, extractable or not: raw if secret, SPKI if public, PKCS #8 if private.
// See web_crypto_sub_tags.h in Blink's bindings/modules/v8/serialization.
import type { Cursor } from '../../base/cursor.js'
import { FormatError } from '../../base/errors.js'
import { readBytes, readUint32 } from '../v8/scalars.js'
import { arrayOf, type HostValue, hostOf, objectOf, type Value } from '../value.js'
import { readEnum } from './fields.js'

const FAMILY = { AES: 1, HMAC: 2, RSA: 4, EC: 5, SECRET: 6, ED25519: 7, X25519: 8, TYPED: 9 } as const

const ALGORITHMS: Readonly<Record<number, string>> = {
  1: 'AES-CBC',
  2: 'HMAC',
  3: 'RSASSA-PKCS1-v1_5',
  5: 'SHA-1',
  6: 'SHA-256',
  7: 'SHA-384',
  8: 'SHA-512',
  9: 'AES-GCM',
  10: 'RSA-OAEP',
  11: 'AES-CTR',
  12: 'AES-KW',
  13: 'RSA-PSS',
  14: 'ECDSA',
  15: 'ECDH',
  16: 'HKDF',
  17: 'PBKDF2',
  18: 'Ed25519',
  19: 'X25519',
  20: 'ChaCha20-Poly1305',
  21: 'ML-DSA-44',
  22: 'ML-DSA-65',
  23: 'ML-DSA-87',
  24: 'ML-KEM-768',
  25: 'ML-KEM-1024',
  26: 'MLKEM768-X25519',
}
/** Chromium 156 gives the hybrid the number of ML-KEM-1024. Its keys are raw, and of sizes that the other's never have. */
const MISNAMED_HYBRID = { storedName: ALGORITHMS[25], name: ALGORITHMS[26], keyBytes: [32, 1216] }
const KEY_TYPES = { 1: 'public', 2: 'private', 3: 'secret' }
const CURVES = { 1: 'P-256', 2: 'P-384', 3: 'P-521' }

const EXTRACTABLE = 1 << 0
/** In the order in which the interface lists them. */
const USAGES = {
  encrypt: 1 << 1,
  decrypt: 1 << 2,
  sign: 1 << 3,
  verify: 1 << 4,
  deriveKey: 1 << 5,
  deriveBits: 1 << 8,
  wrapKey: 1 << 6,
  unwrapKey: 1 << 7,
  encapsulateKey: 1 << 9,
  encapsulateBits: 1 << 10,
  decapsulateKey: 1 << 11,
  decapsulateBits: 1 << 12,
}
const FIRST_UNKNOWN_USAGE = 1 << 13

function readHash(cursor: Cursor): Value {
  return objectOf({ name: readEnum(cursor, ALGORITHMS) })
}

function readLengthBits(cursor: Cursor): number {
  return readUint32(cursor) * 8
}

function readAlgorithm(cursor: Cursor): { keyType: Value; algorithm: Record<string, Value> } {
  const start = cursor.offset
  const family = cursor.readUint8()
  if (!Object.values<number>(FAMILY).includes(family)) {
    throw new FormatError(start, `unknown family of CryptoKey ${family}`, 'unsupported')
  }
  if (family === FAMILY.HMAC) {
    const length = readLengthBits(cursor)
    return { keyType: 'secret', algorithm: { name: 'HMAC', hash: readHash(cursor), length } }
  }
  const name = readEnum(cursor, ALGORITHMS)
  if (family === FAMILY.AES) return { keyType: 'secret', algorithm: { name, length: readLengthBits(cursor) } }
  if (family === FAMILY.SECRET) return { keyType: 'secret', algorithm: { name } }
  const keyType = readEnum(cursor, KEY_TYPES)
  if (family === FAMILY.EC) return { keyType, algorithm: { name, namedCurve: readEnum(cursor, CURVES) } }
  if (family !== FAMILY.RSA) return { keyType, algorithm: { name } }
  const modulusLength = readUint32(cursor)
  const publicExponent = readBytes(cursor, 'Uint8Array')
  return { keyType, algorithm: { name, hash: readHash(cursor), modulusLength, publicExponent } }
}

export function readCryptoKey(cursor: Cursor): HostValue {
  const { keyType, algorithm } = readAlgorithm(cursor)
  const bits = readUint32(cursor)
  const usages: Value[] = Object.entries(USAGES).flatMap(([usage, bit]) => (bits & bit ? [usage] : []))
  if (bits >= FIRST_UNKNOWN_USAGE) usages.push(bits - (bits % FIRST_UNKNOWN_USAGE))
  const keyData = readBytes(cursor)
  if (algorithm.name === MISNAMED_HYBRID.storedName && MISNAMED_HYBRID.keyBytes.includes(keyData.bytes.length)) {
    Object.assign(algorithm, { name: MISNAMED_HYBRID.name, storedName: MISNAMED_HYBRID.storedName })
  }
  return hostOf('CryptoKey', {
    keyType,
    extractable: (bits & EXTRACTABLE) !== 0,
    algorithm: objectOf(algorithm),
    usages: arrayOf(usages),
    keyData,
  })
}
