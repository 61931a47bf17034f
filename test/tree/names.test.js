import { createHash } from 'node:crypto'
import fc from 'fast-check'
import t from 'tap'
import { finish } from '../../dist/base/task.js'
import { compareKeys } from '../../dist/decode/key.js'
import { dateOf } from '../../dist/decode/value.js'
import { EXACT_NAMING, PORTABLE_NAMING } from '../../dist/fs/names.js'
import { RecordNames } from '../../dist/fs/record-names.js'
import { listOf } from '../support/model.js'

const hash = (json, digits = 8) => createHash('sha256').update(json).digest('hex').slice(0, digits)

/** Also checks that each name leads back to its record. */
function namesOf(records, naming = EXACT_NAMING) {
  const names = finish(RecordNames.of(listOf(records), records[0]?.state !== undefined, naming))
  return records.map((_, index) => {
    if (names.find(names.name(index)) !== index) throw new Error(`${names.name(index)} is not found`)
    return names.name(index)
  })
}
const liveNames = (keys, naming) =>
  namesOf(
    keys.map((key) => ({ key })),
    naming,
  )

t.test('a key is written as text, and what could hide it or leave its directory is escaped', async (t) => {
  const cases = [
    [1e21, '1e+21'],
    [-1, '%2D1'],
    [dateOf(0), '1970-01-01T00:00:00.000Z'],
    [Uint8Array.of(0, 255), '0x00ff'],
    [['a', [1, 2]], 'a,1,2'],
    ['..', '%2E.'],
    ['a/b%~', 'a%2Fb%25%7E'],
    ['\n\x7f\x9f\u202e\u2069', '%0A%7F%C2%9F%E2%80%AE%E2%81%A9'],
    ['世 😀', '世 😀'],
    ['x'.repeat(200), 'x'.repeat(200)],
    ['', `~${hash('""')}`],
    [[], `~${hash('[]')}`],
    ['x'.repeat(201), `${'x'.repeat(200)}~${hash(`"${'x'.repeat(201)}"`)}`],
    ['界'.repeat(67), `${'界'.repeat(66)}~${hash(`"${'界'.repeat(67)}"`)}`],
    ['a\ud800', `a\ufffd~${hash('{"$utf16":{"text":"a\ufffd","base64":"YQAA2A=="}}')}`],
  ]
  for (const [key, name] of cases) t.strictSame(liveNames([key]), [name])
})

t.test('the later of two keys with one name gets its hash, and more digits if those collide', async (t) => {
  t.strictSame(liveNames([1, '1', [1]]), ['1', `1~${hash('"1"')}`, `1~${hash('[1]')}`])
  const seen = new Map()
  const keyOf = (number) => `${'x'.repeat(200)}${number}`
  let number = 0
  while (!seen.has(hash(`"${keyOf(number)}"`))) seen.set(hash(`"${keyOf(number)}"`), number++)
  const pair = [seen.get(hash(`"${keyOf(number)}"`)), number].map(keyOf).sort()
  t.strictSame(
    liveNames(pair).map((name) => name.slice(201)),
    [hash(`"${pair[0]}"`), hash(`"${pair[1]}"`, 9)],
  )
  t.equal(new Set(liveNames(Array(20).fill('damage can repeat a key'))).size, 20)
})

t.test('the versions of a key share its name', async (t) => {
  const versions = [
    [1, 5],
    [1, 6],
    ['1', 7],
    ['1', 8],
    ['1', 8],
    [null, 9],
    [null, 9],
  ].map(([key, version]) => ({ key, version, state: 'deleted' }))
  const text = `1~${hash('"1"')}`
  t.strictSame(
    namesOf(versions),
    ['1@5', '1@6', `${text}@7`, `${text}@8`, `${text}~4@8`, '~key-lost@9', '~key-lost~6@9'].map(
      (name) => `${name}.deleted`,
    ),
  )
})

t.test('portable names suit NTFS, exFAT and APFS', async (t) => {
  t.strictSame(
    liveNames(
      ['A', 'a', 'a:b*?"<>|\\', 'com1.txt', 'console', 'dot.', 'e\u0301', 'nul', 'space ', 'é'],
      PORTABLE_NAMING,
    ),
    [
      'A',
      `a~${hash('"a"')}`,
      'a%3Ab%2A%3F%22%3C%3E%7C%5C',
      '%63om1.txt',
      'console',
      'dot%2E',
      'e\u0301',
      '%6Eul',
      'space%20',
      `é~${hash('"é"')}`,
    ],
  )
})

t.test('any keys get names that are distinct, safe and short enough', async (t) => {
  const text = fc.oneof(
    fc.string({ unit: fc.constantFrom(...'1aA,./~%-\0界', '\ud800'), maxLength: 3 }),
    fc.string({ unit: 'binary', minLength: 60, maxLength: 90 }),
  )
  const key = fc.oneof(text, fc.integer({ min: -1, max: 11 }), fc.array(text, { maxLength: 2 }))
  const property = fc.property(
    fc.array(key, { maxLength: 40 }),
    fc.constantFrom(EXACT_NAMING, PORTABLE_NAMING),
    (keys, naming) => {
      const names = namesOf(
        keys.sort(compareKeys).map((key, index) => ({ key, version: 2 ** 52 + index, state: 'uncommitted' })),
        naming,
      )
      const isSafe = (name) =>
        Buffer.byteLength(`${name}.blobs`) <= 255 && name.isWellFormed() && !/^[.-]|[/\0-\x1f]/.test(name)
      return new Set(names.map(naming.fold)).size === keys.length && names.every(isSafe)
    },
  )
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 300 }))
})
