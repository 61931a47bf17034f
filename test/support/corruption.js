// Damages a copy of a fixture again and again, one seeded fault at a time.
import fs from 'node:fs'
import path from 'node:path'
import { UserError } from '../../dist/base/errors.js'
import { copyOf, filesBelow } from './fixtures.js'
import { seeded } from './random.js'
import { problemsOf, readTree, recordsOf } from './tree.js'

const SECTOR_BYTES = 512

/** Each changes `bytes` or returns others (null for no file), and says which span it touched. */
const FAULTS = {
  flip(bytes, below) {
    const offset = below(bytes.length)
    bytes[offset] ^= 1 << below(8)
    return { bytes, offset, length: 1 }
  },
  cut(bytes, below) {
    const offset = below(bytes.length)
    return { bytes: bytes.subarray(0, offset), offset, length: bytes.length - offset }
  },
  zero(bytes, below) {
    const offset = SECTOR_BYTES * below(Math.ceil(bytes.length / SECTOR_BYTES))
    const length = Math.min(SECTOR_BYTES * (1 + below(8)), bytes.length - offset)
    return { bytes: bytes.fill(0, offset, offset + length), offset, length }
  },
  remove: (bytes) => ({ bytes: null, offset: 0, length: bytes.length }),
}

/** A record's key and value, without what may rightly differ in damaged evidence: where its blobs are, if anywhere. */
export function contentOf({ key, value }) {
  return JSON.stringify({ key, value }, (name, member) => (name === '$blob' ? 'blob' : member))
}

/**
 * Yields `{ label, fault, file, offset, length, tree, records, problems, invented }` for each round. `invented` are the
 * records with a value that no version in the clean store has. `tree` is undefined where nothing is recognised any
 * more. A crash or a hang fails the test by itself.
 */
export function* damagedCopies(
  t,
  fixture,
  { seed = 1, rounds = 40, faults = Object.keys(FAULTS), only = () => true } = {},
) {
  const profile = copyOf(t, fixture)
  const clean = new Set(recordsOf(readTree(profile)).map(contentOf))
  const files = filesBelow(profile).filter((file) => only(file) && fs.statSync(file).size > 0)
  const below = seeded(seed)
  for (let round = 0; round < rounds; round++) {
    // Half of the rounds go by size, so that neither the small files nor the large ones are passed over.
    const sizes = files.map((file) => (round % 2 ? fs.statSync(file).size : 1))
    let ticket = below(sizes.reduce((sum, size) => sum + size))
    const file = files.find((_, index) => {
      ticket -= sizes[index]
      return ticket < 0
    })
    const original = fs.readFileSync(file)
    const fault = faults[below(faults.length)]
    const { bytes, offset, length } = FAULTS[fault](Buffer.from(original), below)
    if (bytes) fs.writeFileSync(file, bytes)
    else fs.rmSync(file)
    let tree
    try {
      tree = readTree(profile)
    } catch (error) {
      if (!(error instanceof UserError)) throw error
    }
    fs.writeFileSync(file, original)
    const records = tree ? recordsOf(tree) : []
    const invented = records.filter((record) => 'value' in record && !clean.has(contentOf(record)))
    const label = `${fault} of ${length} bytes at ${offset} in ${path.basename(file)}`
    yield { label, fault, file, offset, length, tree, records, problems: tree ? problemsOf(tree) : [], invented }
  }
}
