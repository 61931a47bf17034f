import fs from 'node:fs'
import Ajv from 'ajv/dist/2020.js'
import t from 'tap'
import { idbmount, ROOT } from '../support/cli.js'
import { FIXTURES } from '../support/fixtures.js'
import { parseLines } from '../support/tree.js'

const validate = new Ajv({ strictTypes: false }).compile(
  JSON.parse(fs.readFileSync(`${ROOT}schema/record.schema.json`)),
)

t.test('every record of every fixture fits the schema', async (t) => {
  const records = parseLines(idbmount('export', FIXTURES, '--jsonl').stdout)
  t.ok(records.length > 2000)
  t.strictSame(
    records.filter((record) => !validate(record)).map(({ path }) => path),
    [],
  )
})

t.test('the schema refuses what is no record', async (t) => {
  const sound = { key: 1, value: null, state: 'live', source: { file: 'f', offset: 0 } }
  t.ok(validate(sound))
  const changes = [
    { state: 'gone' },
    { source: {} },
    { value: [{ $date: 5 }] },
    { value: { a: { $unknown: 1 } } },
    { value: { $blob: { type: '', size: 1 } } },
    { error: { kind: 'damaged', message: '', offset: 0 } },
  ]
  for (const change of changes) t.notOk(validate({ ...sound, ...change }), JSON.stringify(change))
})
