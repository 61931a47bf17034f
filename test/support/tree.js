// Reads the whole tree of a SOURCE in this process, with no FUSE.
import { finish } from '../../dist/base/task.js'
import { openSource } from '../../dist/source.js'

/** Every path below a directory node, in listing order: a file's bytes, or null for a directory. */
export function readNodes(directory, prefix = '', tree = new Map()) {
  const listing = finish(directory.list())
  for (let index = 0; index < listing.count; index++) {
    const child = listing.child(index)
    const path = prefix + listing.name(index)
    tree.set(path, child.kind === 'file' ? Buffer.from(child.read(0, child.size())) : null)
    if (child.kind === 'directory') readNodes(child, `${path}/`, tree)
  }
  return tree
}

/** As `readNodes`. `options` are those of `openSource`. */
export function readTree(source, options) {
  const { root, evidence } = finish(openSource(source, options))
  try {
    return readNodes(root)
  } finally {
    evidence.close()
  }
}

/** The record files of one profile's tree, live and deleted, parsed, each with its `path`. */
export function recordsOf(tree) {
  const isRecord = ([path, bytes]) => bytes && /^(\.deleted\/)?[^./][^/]*\/[^/]+\/[^/]+\/[^/]+\.json$/.test(path)
  return [...tree].filter(isRecord).map(([path, bytes]) => ({ path, ...JSON.parse(bytes) }))
}

export function parseLines(text) {
  return String(text)
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line))
}

const metaFiles = (tree, name) => [...tree].filter(([path]) => new RegExp(`(^|/)\\.meta/[^/]+/${name}$`).test(path))

/** The lines of every problems.jsonl. */
export function problemsOf(tree) {
  return metaFiles(tree, 'problems.jsonl').flatMap(([, bytes]) => parseLines(bytes))
}

/** Every origin.json. */
export function originsOf(tree) {
  return metaFiles(tree, 'origin.json').map(([, bytes]) => JSON.parse(bytes))
}
