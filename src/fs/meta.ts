// What `.meta/` says of an origin and its databases.
import type { Problem } from '../base/errors.js'
import { type Database, type Json, type OriginContent, STATES, type State, type Store } from '../browsers/model.js'
import { arrayOf, type ObjectValue, type Value } from '../decode/value.js'
import type { DatabaseEntry, OriginEntry } from './catalog.js'

export type Counts = Record<State, number>

export function noCounts(): Counts {
  return Object.fromEntries(STATES.map((state) => [state, 0])) as Counts
}

function countStates(stores: readonly Store[]): Counts {
  const counts = noCounts()
  for (const { live, history } of stores) {
    counts.live += live.count
    for (let index = 0; index < history.count; index++) counts[history.state(index)]++
  }
  return counts
}

/** Facts as a value, so that text from the evidence is spelled as it is in records. Undefined members are left out. */
export function jsonAsValue(json: Json): Value {
  if (json === null || typeof json !== 'object') return json
  if (Array.isArray(json)) return arrayOf(json.map(jsonAsValue))
  const members = Object.entries(json).filter((member): member is [string, Json] => member[1] !== undefined)
  const object: ObjectValue = {
    kind: 'object',
    names: members.map(([name]) => name),
    values: members.map(([, member]) => jsonAsValue(member)),
  }
  return object
}

export function describeOrigin({ origin }: OriginEntry, content: OriginContent): Json {
  return {
    origin: origin.name,
    engine: origin.engine,
    ...content.facts,
    incomplete: content.incomplete,
    problems: content.problems.length,
    folder: origin.folder,
    files: content.files.map(({ name, size }) => ({ name, size })),
  }
}

export function describeProblem({ file, offset, length, kind, cause }: Problem): Json {
  return { file, offset, length, kind, cause }
}

function describeStore(store: Store, directory: string): Json {
  const { name = null, id, dropped, keyPath, autoIncrement, nextKey } = store
  const indexes = store.indexes.map(({ name = null, id, dropped, keyPath, unique, multiEntry }) => ({
    name,
    id,
    dropped,
    keyPath,
    unique,
    multiEntry,
  }))
  return { name, id, directory, dropped, keyPath, autoIncrement, nextKey, indexes, counts: countStates([store]) }
}

/** The live database of this name, or else a dropped one; the other dropped ones follow under `others`. */
export function describeDatabase(entry: DatabaseEntry): Json {
  const describe = (database: Database): Record<string, Json | undefined> => {
    const stores = entry.stores.flatMap(({ name, members }) =>
      members.filter((member) => member.database === database).map(({ store }) => ({ store, directory: name })),
    )
    return {
      name: database.name ?? null,
      id: database.id,
      version: database.version ?? null,
      dropped: database.dropped,
      ...database.facts,
      counts: countStates(stores.map(({ store }) => store)),
      stores: stores.map(({ store, directory }) => describeStore(store, directory)),
    }
  }
  const [first, ...others] = entry.members.map(describe)
  return { ...first, others: others.length > 0 ? others : undefined }
}
