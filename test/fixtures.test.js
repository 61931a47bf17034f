import path from 'node:path'
import t from 'tap'
import { compareWithBrowser, readExpected } from './support/expected.js'
import { FIXTURES, fixtureNames, profileOf } from './support/fixtures.js'
import { readTree } from './support/tree.js'

for (const name of fixtureNames()) {
  t.test(`${name} is what the browser itself returns`, async (t) => {
    const expected = readExpected(path.join(FIXTURES, name))
    const tree = readTree(profileOf(name))
    t.ok(expected.length > 0)
    t.strictSame(compareWithBrowser(tree, expected), [])
    const withoutCache = readTree(profileOf(name), { cacheBytes: 1 })
    const differing = [...tree].filter(([file, bytes]) => bytes && !bytes.equals(withoutCache.get(file)))
    t.strictSame(
      differing.map(([file]) => file),
      [],
      'and is the same again with no cache',
    )
  })
}
