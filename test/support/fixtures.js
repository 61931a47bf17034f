import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { fileURLToPath } from 'node:url'

export const FIXTURES = fileURLToPath(new URL('../fixtures', import.meta.url))

/** The storage that a browser wrote. Never write to it: see `copyOf`. */
export function profileOf(name) {
  return path.join(FIXTURES, name, 'profile')
}

/** The fixtures that have the browser's own answer. */
export function fixtureNames() {
  return fs.readdirSync(FIXTURES).filter((name) => fs.existsSync(path.join(FIXTURES, name, 'expected.jsonl')))
}

/** An empty folder that is removed after the test. */
export function scratch(t) {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'idbmount-test-')))
  t.teardown(() => fs.rmSync(folder, { recursive: true, force: true }))
  return folder
}

/** A copy of a fixture's profile, for the test to damage. */
export function copyOf(t, name) {
  const copy = path.join(scratch(t), 'profile')
  fs.cpSync(profileOf(name), copy, { recursive: true })
  return copy
}

/** The absolute paths of the files below a folder, sorted. */
export function filesBelow(folder) {
  const paths = fs.readdirSync(folder, { recursive: true }).map((name) => path.join(folder, name))
  return paths.filter((file) => fs.lstatSync(file).isFile()).sort()
}
