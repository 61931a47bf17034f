// A store's directory, live or in `.deleted/`: a file for each record, and after it the folder of its blobs.

import { countLeading } from '../base/arrays.js'
import { inSteps, once, STEP_ITEMS, type Task } from '../base/task.js'
import type { RecordSet } from './catalog.js'
import type { Naming } from './names.js'
import type { DirectoryNode, Listing, TreeNode } from './node.js'
import { contentFile, directory, RenderedFile, RenderedFiles, type Rendering } from './nodes.js'
import { BLOBS_SUFFIX, blobFileName, type NamedRecord, RECORD_SUFFIX, renderRecordFile } from './record-file.js'

export function readRecord({ records, names }: RecordSet, index: number, naming: Naming): NamedRecord {
  const key = records.key(index)
  return {
    name: names.name(index, key),
    key,
    state: records.state(index),
    stored: records.read(index),
    naming,
  }
}

/** Each entry is twice its record's index, plus one for the folder of blobs. They ascend. */
function* entriesOf({ records, includes }: RecordSet): Task<Uint32Array> {
  const entries = new Uint32Array(2 * records.count)
  let count = 0
  yield* inSteps(records.count, STEP_ITEMS, (index) => {
    if (!includes(index)) return
    entries[count++] = 2 * index
    if (records.hasBlobs(index)) entries[count++] = 2 * index + 1
  })
  return entries.slice(0, count)
}

class StoreListing implements Listing {
  readonly count: number
  private readonly files: RenderedFiles

  constructor(
    private readonly set: RecordSet,
    private readonly entries: Uint32Array,
    private readonly naming: Naming,
    rendering: Rendering,
  ) {
    this.count = entries.length
    this.files = new RenderedFiles(set.records.count, rendering, (index) =>
      renderRecordFile(readRecord(set, index, naming)),
    )
  }

  name(position: number): string {
    const entry = this.entries[position]!
    return this.set.names.name(entry >>> 1) + (entry & 1 ? BLOBS_SUFFIX : RECORD_SUFFIX)
  }

  kind(position: number): TreeNode['kind'] {
    return this.entries[position]! & 1 ? 'directory' : 'file'
  }

  child(position: number): TreeNode {
    const entry = this.entries[position]!
    const index = entry >>> 1
    const { records } = this.set
    if (!(entry & 1)) return new RenderedFile(this.files, index, records.mtimeMs(index))
    return directory(records.mtimeMs(index), () =>
      records
        .read(index)
        .blobs.flatMap((blob) =>
          'missing' in blob.content ? [] : [[blobFileName(blob, this.naming), contentFile(blob.content)] as const],
        ),
    )
  }

  find(name: string): number {
    const suffix = name.endsWith(RECORD_SUFFIX) ? RECORD_SUFFIX : name.endsWith(BLOBS_SUFFIX) ? BLOBS_SUFFIX : undefined
    const index = suffix ? this.set.names.find(name.slice(0, -suffix.length)) : -1
    if (index < 0) return -1
    const entry = 2 * index + (suffix === BLOBS_SUFFIX ? 1 : 0)
    if (this.entries[index] === entry) return index
    const position = countLeading(this.count, (at) => this.entries[at]! < entry)
    return this.entries[position] === entry ? position : -1
  }
}

export function storeDirectory(
  mtimeMs: number,
  load: () => Task<RecordSet>,
  naming: Naming,
  rendering: Rendering,
): DirectoryNode {
  return {
    kind: 'directory',
    mtimeMs,
    list: once(function* () {
      const set = yield* load()
      return new StoreListing(set, yield* entriesOf(set), naming, rendering)
    }),
  }
}
