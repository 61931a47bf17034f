// A tree in memory with what no small fixture has: huge things, slow things, and faults.
import fs from 'node:fs'

export const MTIME_MS = 1_600_000_000_250
export const WIDE_COUNT = 20_000
export const HUGE_BYTES = 5 * 2 ** 30 + 3
export const ODD_NAMES = ['a b', `it's "$HOME", \\`, 'żółć 日本語 😀', '\ufffd', 'n'.repeat(255)]

/** The positions in `wide` whose size or bytes were asked for. */
const rendered = new Set()

export const wideName = (index) => `${WIDE_COUNT - index}.json`
export const hugeByte = (offset) => offset % 251

function file(bytes) {
  const read = (offset, sizeBytes) => Buffer.from(bytes()).subarray(offset, offset + sizeBytes)
  return { kind: 'file', mtimeMs: MTIME_MS, streamed: false, size: () => Buffer.byteLength(bytes()), read }
}

function directory(entries, before = []) {
  const names = Object.keys(entries)
  const listing = {
    count: names.length,
    name: (index) => names[index],
    kind: (index) => entries[names[index]].kind,
    child: (index) => entries[names[index]],
    find: (name) => names.indexOf(name),
  }
  return listed(listing, before)
}

function listed(listing, before = []) {
  return {
    kind: 'directory',
    mtimeMs: MTIME_MS,
    *list() {
      yield* before
      return listing
    },
  }
}

function fail() {
  throw new Error('the evidence is gone')
}

/** Listing `slow` makes `<gate>.started`, and goes on until the file `gate` exists. Each rendering is logged beside it. */
export function memoryTree(gate) {
  function* untilOpen() {
    fs.writeFileSync(`${gate}.started`, '')
    while (!fs.existsSync(gate)) yield void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2)
  }
  const wideFile = (index) =>
    file(() => {
      if (!rendered.has(index)) fs.appendFileSync(`${gate}.rendered`, `${index}\n`)
      rendered.add(index)
      return `{"index": ${index}}\n`
    })
  const hello = file(() => 'hello\n')
  return directory({
    'hello.txt': hello,
    empty: directory({ 'nothing.txt': file(() => ''), folder: directory({}) }),
    odd: directory(Object.fromEntries(ODD_NAMES.map((name) => [name, file(() => name)]))),
    wide: listed({
      count: WIDE_COUNT,
      name: wideName,
      kind: () => 'file',
      child: wideFile,
      find: (name) =>
        wideName(WIDE_COUNT - Number.parseInt(name, 10)) === name ? WIDE_COUNT - Number.parseInt(name, 10) : -1,
    }),
    many: directory(
      Object.fromEntries(Array.from({ length: 1500 }, (_, at) => [`d${at}`, directory({ f: file(() => `${at}\n`) })])),
    ),
    huge: {
      ...hello,
      streamed: true,
      size: () => HUGE_BYTES,
      read: (offset, sizeBytes) =>
        Uint8Array.from({ length: Math.min(sizeBytes, HUGE_BYTES - offset) }, (_, at) => hugeByte(offset + at)),
    },
    slow: directory({ 'late.txt': hello }, { [Symbol.iterator]: untilOpen }),
    faults: directory({
      'no-size': file(fail),
      'no-bytes': { ...hello, read: fail },
      'no-list': directory(
        {},
        {
          *[Symbol.iterator]() {
            yield
            fail()
          },
        },
      ),
      sound: hello,
    }),
  })
}
