// Searches SOURCE for storage that an engine recognises, and groups it into origins and profiles.
import path from 'node:path'
import { EvidenceError } from '../base/errors.js'
import type { Task } from '../base/task.js'
import type { EvidenceFolder, SourceLocation } from '../evidence/folder.js'
import type { Engine, Find } from './engine.js'
import { ENGINES } from './engines.js'
import type { Origin } from './model.js'

export interface Discovery {
  /** In the order of their folders' paths. */
  readonly origins: readonly Origin[]
  /** What could not be searched. */
  readonly unreadable: readonly EvidenceError[]
}

interface Group {
  readonly engine: Engine
  readonly finds: [Find, ...Find[]]
}

function namesBetween(above: string, below: string): string[] | undefined {
  const names = path.relative(above, below).split(path.sep).filter(Boolean)
  return names[0] === '..' ? undefined : names
}

function originOf({ engine, finds }: Group, source: SourceLocation): Origin {
  const [{ originName, folder, profile }] = finds
  return {
    name: originName,
    engine: engine.name,
    profilePath: namesBetween(source.folder.path, profile.path) ?? [],
    folder: namesBetween(profile.path, folder.path)?.join('/') || '.',
    mtimeMs: folder.stat().mtimeMs,
    open: () => engine.open(finds),
  }
}

/** Yields once for each folder. Throws EvidenceError only if SOURCE itself cannot be read. */
export function* discover(source: SourceLocation): Task<Discovery> {
  const groups = new Map<string, Group>()
  const unreadable: EvidenceError[] = []
  const blobFolders = new Set<string>()
  const pending: EvidenceFolder[] = [source.folder]
  for (let folder = pending.pop(); folder; folder = pending.pop()) {
    if (blobFolders.has(folder.path)) continue
    try {
      const entries = source.only ? [source.only] : folder.list()
      for (const entry of entries.toReversed()) if (entry.kind === 'folder') pending.push(folder.folder(entry))
      for (const engine of ENGINES) {
        for (const find of engine.find(folder, entries)) {
          const identity = [find.folder.path, engine.name, find.originName].join('\0')
          if (!groups.get(identity)?.finds.push(find)) groups.set(identity, { engine, finds: [find] })
          for (const blobFolder of find.blobFolders ?? []) blobFolders.add(blobFolder)
        }
      }
    } catch (error) {
      if (!(error instanceof EvidenceError) || folder === source.folder) throw error
      unreadable.push(error)
    }
    yield
  }
  const origins = [...groups.keys()].sort().map((identity) => originOf(groups.get(identity)!, source))
  return { origins, unreadable }
}
