// XXH64 with a seed of zero, which is the checksum of a Zstandard frame: RFC 8878, section 3.1.1.
// Browsers write frames without one, so this favours brevity over speed.
import { asBuffer } from '../cursor.js'

const PRIME_1 = 0x9e3779b185ebca87n
const PRIME_2 = 0xc2b2ae3d27d4eb4fn
const PRIME_3 = 0x165667b19e3779f9n
const PRIME_4 = 0x85ebca77c2b2ae63n
const PRIME_5 = 0x27d4eb2f165667c5n
const STRIPE_BYTES = 32

function wrap(value: bigint): bigint {
  return BigInt.asUintN(64, value)
}

function rotate(value: bigint, bits: bigint): bigint {
  return wrap(value << bits) | (wrap(value) >> (64n - bits))
}

function round(lane: bigint, input: bigint): bigint {
  return wrap(rotate(lane + input * PRIME_2, 31n) * PRIME_1)
}

function hashStripes(bytes: Buffer, end: number): bigint {
  let lanes = [PRIME_1 + PRIME_2, PRIME_2, 0n, -PRIME_1]
  for (let at = 0; at < end; at += STRIPE_BYTES) {
    lanes = lanes.map((lane, i) => round(lane, bytes.readBigUInt64LE(at + 8 * i)))
  }
  const sum = [1n, 7n, 12n, 18n].reduce((total, bits, i) => total + rotate(lanes[i]!, bits), 0n)
  return lanes.reduce((hash, lane) => wrap((hash ^ round(0n, lane)) * PRIME_1 + PRIME_4), sum)
}

/** The low 32 bits of the hash. */
export function xxHash64Low(input: Uint8Array): number {
  const bytes = asBuffer(input)
  let at = bytes.length - (bytes.length % STRIPE_BYTES)
  let hash = (at > 0 ? hashStripes(bytes, at) : PRIME_5) + BigInt(bytes.length)
  for (; at + 8 <= bytes.length; at += 8) {
    hash = rotate(hash ^ round(0n, bytes.readBigUInt64LE(at)), 27n) * PRIME_1 + PRIME_4
  }
  for (; at + 4 <= bytes.length; at += 4) {
    hash = rotate(hash ^ (BigInt(bytes.readUInt32LE(at)) * PRIME_1), 23n) * PRIME_2 + PRIME_3
  }
  for (; at < bytes.length; at++) hash = rotate(hash ^ (BigInt(bytes[at]!) * PRIME_5), 11n) * PRIME_1
  hash = wrap(hash)
  hash = wrap((hash ^ (hash >> 33n)) * PRIME_2)
  hash = wrap((hash ^ (hash >> 29n)) * PRIME_3)
  return Number(BigInt.asUintN(32, hash ^ (hash >> 32n)))
}
