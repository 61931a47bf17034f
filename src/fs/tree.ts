// Lays the catalog out as the directories of docs/tree.md.
import type { EvidenceError } from '../base/errors.js'
import type { Json, Orphan } from '../browsers/model.js'
import { keep, renderFile, renderLine } from '../decode/notation/render.js'
import {
  DELETED,
  META,
  type OpenOrigin,
  ORPHANS,
  type OriginEntry,
  originsBelow,
  type Place,
  type StoreEntry,
  type View,
} from './catalog.js'
import { wantsHistory, wantsState } from './filter.js'
import { describeDatabase, describeOrigin, describeProblem, jsonAsValue } from './meta.js'
import type { Naming } from './names.js'
import type { DirectoryNode, FileNode } from './node.js'
import { contentFile, directory, type Entries, lazyDirectory, type Rendering, renderedFile } from './nodes.js'
import { type NamedRecord, RECORD_SUFFIX, renderRecordFile } from './record-file.js'
import { storeDirectory } from './store-directory.js'

/** In the root's `.meta/`: what the search of SOURCE could not read. */
const UNREADABLE = 'unreadable.jsonl'

export interface TreeOptions extends View, Rendering {}

/** The value that an orphan holds, as a record with no key. */
export function orphanRecord(name: string, read: NonNullable<Orphan['read']>, naming: Naming): NamedRecord {
  return { name, key: null, state: 'recovered', stored: read(), naming }
}

function jsonFile(mtimeMs: number, options: TreeOptions, describe: () => Json): FileNode {
  return renderedFile(mtimeMs, options, () => ({ bytes: renderFile(jsonAsValue(describe())) }))
}

function linesFile(mtimeMs: number, options: TreeOptions, lines: readonly Json[]): FileNode {
  const render = (line: Json): Buffer => keep(renderLine(jsonAsValue(line)))
  return renderedFile(mtimeMs, options, () => ({ bytes: Buffer.concat(lines.map(render)) }))
}

function storeEntries(
  stores: readonly StoreEntry[],
  part: 'liveRecords' | 'history',
  mtimeMs: number,
  options: TreeOptions,
): Entries {
  return stores.flatMap(({ name, [part]: load }) =>
    load ? [[name, storeDirectory(mtimeMs, load, options.naming, options)] as const] : [],
  )
}

function liveEntries({ origin: { mtimeMs } }: OriginEntry, { databases }: OpenOrigin, options: TreeOptions): Entries {
  return databases
    .filter(({ live }) => live)
    .map(({ name, stores }) => [name, directory(mtimeMs, () => storeEntries(stores, 'liveRecords', mtimeMs, options))])
}

function orphanEntries(orphans: OpenOrigin['orphans'], options: TreeOptions): Entries {
  return orphans.flatMap(({ name, orphan: { content, read } }): Entries => {
    const blob = [name, contentFile(content)] as const
    if (!read) return [blob]
    const value = renderedFile(content.mtimeMs, options, () =>
      renderRecordFile(orphanRecord(name, read, options.naming)),
    )
    return [blob, [name + RECORD_SUFFIX, value]]
  })
}

function deletedEntries(
  { origin: { mtimeMs } }: OriginEntry,
  { databases, orphans }: OpenOrigin,
  options: TreeOptions,
): Entries {
  const entries: Entries = databases
    .filter(({ members, stores }) => members.some(({ dropped }) => dropped) || stores.some(({ history }) => history))
    .map(({ name, stores }) => [name, directory(mtimeMs, () => storeEntries(stores, 'history', mtimeMs, options))])
  return orphans.length > 0
    ? [...entries, [ORPHANS, directory(mtimeMs, () => orphanEntries(orphans, options))]]
    : entries
}

function metaEntries(entry: OriginEntry, { content, databases }: OpenOrigin, options: TreeOptions): Entries {
  const { mtimeMs } = entry.origin
  const databaseFiles = (): Entries =>
    databases.map((database) => [`${database.name}.json`, jsonFile(mtimeMs, options, () => describeDatabase(database))])
  return [
    ['databases', directory(mtimeMs, databaseFiles)],
    ['origin.json', jsonFile(mtimeMs, options, () => describeOrigin(entry, content))],
    ['problems.jsonl', linesFile(mtimeMs, options, content.problems.map(describeProblem))],
  ]
}

function placeDirectory(place: Place, options: TreeOptions, unreadable: readonly Json[] = []): DirectoryNode {
  const mtimeMs = originsBelow(place).reduce((latest, { origin }) => Math.max(latest, origin.mtimeMs), 0)
  /** A directory for each origin. Only listing one of those indexes its origin. */
  const perOrigin = (entriesOf: typeof liveEntries): Entries =>
    place.origins.map((entry) => [
      entry.name,
      lazyDirectory(entry.origin.mtimeMs, function* () {
        return entriesOf(entry, yield* entry.open(), options)
      }),
    ])
  const searchReport: Entries = unreadable.length > 0 ? [[UNREADABLE, linesFile(mtimeMs, options, unreadable)]] : []
  const isProfile = place.origins.length > 0
  return directory(mtimeMs, () => [
    ...(isProfile && wantsHistory(options.filter)
      ? [[DELETED, directory(mtimeMs, () => perOrigin(deletedEntries))] as const]
      : []),
    ...(isProfile || searchReport.length > 0
      ? [[META, directory(mtimeMs, () => [...perOrigin(metaEntries), ...searchReport])] as const]
      : []),
    ...(wantsState(options.filter, 'live') ? perOrigin(liveEntries) : []),
    ...place.places.map((inner) => [inner.name, placeDirectory(inner.place, options)] as const),
  ])
}

export function treeOf(
  catalog: Place,
  unreadable: readonly Pick<EvidenceError, 'path' | 'reason'>[],
  options: TreeOptions,
): DirectoryNode {
  return placeDirectory(
    catalog,
    options,
    unreadable.map(({ path, reason }) => ({ path, cause: reason })),
  )
}
