// Origins made in memory, for tests of the tree that need exact names and states.
import { catalogOf } from '../../dist/fs/catalog.js'
import { EXACT_NAMING } from '../../dist/fs/names.js'
import { RenderedCache } from '../../dist/fs/rendered-cache.js'
import { treeOf } from '../../dist/fs/tree.js'

/** Each record is `{ key, value?, outcome?, state?, version?, blobs? }`. `reads` counts the decodings. */
export function listOf(records) {
  const list = {
    reads: 0,
    count: records.length,
    key: (index) => records[index].key,
    state: (index) => records[index].state ?? 'live',
    version: (index) => records[index].version,
    mtimeMs: () => 1000,
    hasBlobs: (index) => Boolean(records[index].blobs),
    read(index) {
      list.reads++
      const { value = null, outcome = { kind: 'value', value }, blobs = [] } = records[index]
      return { outcome, blobs, source: { file: 'file', offset: index } }
    },
  }
  return list
}

export function storeOf(name, live = [], history = [], more = {}) {
  return {
    id: 1,
    name,
    dropped: false,
    keyPath: null,
    indexes: [],
    live: listOf(live),
    history: listOf(history),
    ...more,
  }
}

export function databaseOf(name, stores, more = {}) {
  return { id: 1, name, version: 1, dropped: false, stores, ...more }
}

/** `opened` counts the indexings. */
export function originOf(name, databases, profilePath = []) {
  const origin = {
    opened: 0,
    name,
    engine: 'test',
    profilePath,
    folder: '.',
    mtimeMs: 1000,
    *open() {
      origin.opened++
      yield
      return { facts: {}, files: [], databases, orphans: [], problems: [], incomplete: false }
    },
  }
  return origin
}

export function contentOf(text) {
  const bytes = Buffer.from(text)
  return {
    sizeBytes: bytes.length,
    mtimeMs: 1000,
    read: (offset, sizeBytes) => bytes.subarray(offset, offset + sizeBytes),
  }
}

export function rootOf(origins, { filter = {}, naming = EXACT_NAMING, cacheBytes = 2 ** 20 } = {}) {
  return treeOf(catalogOf(origins, { filter, naming }), [], { filter, naming, cache: new RenderedCache(cacheBytes) })
}
