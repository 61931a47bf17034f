// Holds a tree against a browser's own answer.
import { createHash } from 'node:crypto'
import fs from 'node:fs'
import path from 'node:path'
import { parseLines, recordsOf } from './tree.js'

/** The browser reports only some members of these, and a `sha256` in place of their bytes. */
const SUMMARISED_TAGS = new Set(['$bytes', '$blob', '$error', '$host', '$utf16'])

const show = (value) => String(JSON.stringify(value)).slice(0, 100)

export function readExpected(fixture) {
  return parseLines(fs.readFileSync(path.join(fixture, 'expected.jsonl')))
}

function digestOf(tag, readBlob) {
  const bytes = tag.utf8 ?? (tag.base64 === undefined ? readBlob(tag.path) : Buffer.from(tag.base64, 'base64'))
  return bytes === undefined ? `no file at ${tag.path}` : createHash('sha256').update(bytes).digest('hex')
}

/** Describes the first difference, or returns undefined. */
function difference(want, got, at, readBlob, summarised = false) {
  if (want === null || got === null || typeof want !== 'object' || typeof got !== 'object') {
    return want === got ? undefined : `${at}: want ${show(want)}, got ${show(got)}`
  }
  const names = Object.keys(want)
  if (
    Array.isArray(want) !== Array.isArray(got) ||
    (!summarised && JSON.stringify(names) !== JSON.stringify(Object.keys(got)))
  ) {
    return `${at}: want ${show(want)}, got ${show(got)}`
  }
  for (const name of names) {
    const actual = summarised && name === 'sha256' ? digestOf(got, readBlob) : got[name]
    const found = difference(
      want[name],
      actual,
      `${at}/${name}`,
      readBlob,
      names.length === 1 && SUMMARISED_TAGS.has(name),
    )
    if (found) return found
  }
  return undefined
}

/**
 * Lists the differences. Each live directory must hold the browser's records and no others, in the browser's order.
 * `.deleted/` must hold the versions that the scenario declared, and may hold more.
 */
export function compareWithBrowser(tree, expected) {
  const unmatched = new Map()
  for (const record of recordsOf(tree)) {
    const directory = path.posix.dirname(record.path)
    if (!unmatched.get(directory)?.push(record)) unmatched.set(directory, [record])
  }
  const differences = []
  for (const want of expected) {
    const records = unmatched.get(want.directory) ?? []
    const readBlob = (file) => tree.get(`${want.directory}/${file}`)
    const faultOf = (record, members) =>
      members.map((name) => difference(want[name], record[name], `/${name}`, readBlob)).find(Boolean)
    const index = records.findIndex(
      (record) => !faultOf(record, want.state === 'live' ? ['key'] : ['key', 'state', 'value']),
    )
    const [record] = index < 0 ? [] : records.splice(index, 1)
    const misplaced = want.state === 'live' && index > 0 && 'out of order'
    const misnamed =
      record && want.file && path.posix.basename(record.path) !== want.file && `should be called ${want.file}`
    const fault = record ? faultOf(record, ['state', 'value']) || misnamed || misplaced : `${show(want.key)} is missing`
    if (fault) differences.push(`${record?.path ?? want.directory}: ${fault}`)
  }
  const origins = new Set(
    expected.map(({ directory }) => directory.split('/')[0]).filter((name) => name !== '.deleted'),
  )
  const extra = [...unmatched.values()].flat().filter((record) => origins.has(record.path.split('/')[0]))
  return [...differences, ...extra.map((record) => `${record.path}: live here, but not in the browser`)]
}
