import { FormatError } from '../base/errors.js'

/** V8 holds no BigInt of more than 2^30 bits. The other engines stop at 2^20. */
const MAX_BIGINT_BYTES = 2 ** 27
const WORD_BYTES = 8

/**
 * The BigInt of a little-endian magnitude, in linear time: a long one goes through hexadecimal, where shifting in one digit
 * after another would be quadratic. Throws a `limit` FormatError at `offset` if it is too large to hold.
 */
export function bigIntOf(magnitude: Uint8Array, negative: boolean, offset: number): bigint {
  if (magnitude.length > MAX_BIGINT_BYTES) {
    throw new FormatError(
      offset,
      `BigInt of ${magnitude.length} bytes is over the limit of ${MAX_BIGINT_BYTES}`,
      'limit',
    )
  }
  const value =
    magnitude.length <= WORD_BYTES
      ? magnitude.reduceRight((sum, byte) => (sum << 8n) | BigInt(byte), 0n)
      : BigInt(`0x${Buffer.from(magnitude).reverse().toString('hex')}`)
  return negative ? -value : value
}
