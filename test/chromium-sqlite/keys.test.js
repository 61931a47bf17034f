import fc from 'fast-check'
import t from 'tap'
import { decodeSortableKey } from '../../dist/decode/chromium-sqlite/key.js'
import { compareKeys } from '../../dist/decode/key.js'

const decode = (hex) => decodeSortableKey(Buffer.from(hex.replaceAll(' ', ''), 'hex'))

t.test('keys as Chromium 156 wrote them', async (t) => {
  t.equal(decode('10 000fffffffffffff'), -Infinity)
  t.equal(decode('10 400fffffffffffff'), -1)
  t.equal(decode('10 c044c00000000000'), 41.5)
  t.strictSame(decode('20 c2774876e8000000'), { kind: 'date', timeMs: 1.6e12 })
  t.equal(decode('30 6f766d01 00'), 'nul\0')
  t.equal(decode('30 7f 807f bfff ff4000 ffd800 00'), '~\x7f\u3fff\u4000\ud800')
  t.strictSame(decode('40 00'), new Uint8Array(0))
  t.strictSame(decode('40 09 0001ff0000000000 03'), Uint8Array.of(0, 1, 255))
  t.strictSame(decode('40 09 0909090909090909 08'), new Uint8Array(8).fill(9))
  t.strictSame(decode('50 50 306200 00 50 10bff0000000000000 00 00'), [['a'], [1]])
})

t.test('a long string is whole', async (t) => {
  t.equal(decode(`30 ${'62ff754c'.repeat(700)} 00`), 'a界'.repeat(700))
})

t.test('whatever it accepts sorts as its bytes do', async (t) => {
  const byte = fc.oneof(fc.constantFrom(0, 1, 0x7f, 0x80, 0xbf, 0xc0, 0xff), fc.nat(255))
  const body = (tag, length, end) => fc.array(byte, length).map((bytes) => Buffer.from([...tag, ...bytes, ...end]))
  const eight = { minLength: 8, maxLength: 8 }
  const encoded = fc.oneof(body([0x10], eight, []), body([0x30], { maxLength: 4 }, [0]), body([0x40, 9], eight, [8]))
  const keys = fc.sample(encoded, { seed: 1, numRuns: 3000 }).flatMap((bytes) => {
    try {
      return [{ bytes, key: decodeSortableKey(bytes) }]
    } catch {
      return []
    }
  })
  keys.sort((a, b) => Buffer.compare(a.bytes, b.bytes))
  t.ok(keys.length > 1500)
  t.strictSame(
    keys.filter(({ key }, index) => index > 0 && compareKeys(keys[index - 1].key, key) > 0),
    [],
  )
})

t.test('each fault says where', async (t) => {
  t.throws(() => decode('60'), { offset: 0, message: /unknown type 0x60/ })
  t.throws(() => decode('10 bff0'), { offset: 1, message: 'need 8 bytes, have 2' })
  t.throws(() => decode('10 fff8000000000000'), { message: 'key is NaN' })
  t.throws(() => decode('30 62'), { offset: 2, kind: 'damaged' })
  for (const unit of ['8061', 'c000', 'ff3fff']) t.throws(() => decode(`30 ${unit} 00`), { message: /wrong number/ })
  t.throws(() => decode('40 03'), { message: /ends in 3, after 0 groups/ })
  t.throws(() => decode('40 09 0000000000000000 00'), { message: /ends in 0, after 1 groups/ })
  t.throws(() => decode('30 00 00'), { offset: 2, message: /1 more bytes/ })
  t.doesNotThrow(() => decode('50'.repeat(2000) + '00'.repeat(2000)))
  t.throws(() => decode('50'.repeat(100_000)), { kind: 'limit' })
})
