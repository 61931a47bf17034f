import fc from 'fast-check'
import snappy from 'snappyjs'
import t from 'tap'
import { decompressSnappy } from '../../dist/base/snappy.js'

const decode = (...bytes) => Buffer.from(decompressSnappy(Uint8Array.from(bytes))).toString('latin1')
const [a, b] = Buffer.from('ab')

t.test('it undoes what snappyjs does', async (t) => {
  const piece = fc.tuple(fc.uint8Array({ minLength: 1, maxLength: 400 }), fc.oneof(fc.nat(80), fc.nat(200_000)))
  const property = fc.property(fc.array(piece), (pieces) => {
    const input = Buffer.concat(pieces.map(([pattern, length]) => Buffer.alloc(length, pattern)))
    return input.equals(decompressSnappy(snappy.compress(input)))
  })
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 150 }))
})

t.test('it reads the forms that compressors rarely write', async (t) => {
  t.equal(decode(2, 62 << 2, 1, 0, 0, a, b), 'ab')
  t.equal(decode(2, 63 << 2, 1, 0, 0, 0, a, b), 'ab')
  t.equal(decode(7, 4, a, b, (4 << 2) | 3, 2, 0, 0, 0), 'abababa')
})

t.test('it refuses all but exactly one stream', async (t) => {
  const cases = [
    [[], /need 1 byte/],
    [[3, 8, a], /cut short/],
    [[3, 60 << 2], /cut short/],
    [[3, 63 << 2, 0xff, 0xff, 0xff, 0xff], /cut short/],
    [[5, 0, a, 2, 1], /cut short/],
    [[3, 0, a], /ends after 1 of its 3 bytes/],
    [[1, 0, a, 0, b], /runs past the 1 bytes/],
    [[4, 0, a, 1, 1], /runs past the 4 bytes/],
    [[5, 0, a, 1, 0], /starts outside/],
    [[5, 0, a, 1, 2], /starts outside/],
    [[2, 0, a, 3, 0xff, 0xff, 0xff, 0xff], /starts outside/],
    [[0x80, 0x80, 0x80, 0x01, 0, a], /declares 2097152 bytes, more than its 6 can hold/],
  ]
  for (const [bytes, message] of cases) t.throws(() => decode(...bytes), { kind: 'damaged', message })
  t.throws(() => decompressSnappy(Uint8Array.of(2, 4, a, b), 1), { kind: 'limit' })
})
