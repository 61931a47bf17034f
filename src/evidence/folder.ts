import { isUtf8 } from 'node:buffer'
import fs from 'node:fs'
import path, { basename } from 'node:path'
import { EvidenceError } from '../base/errors.js'
import type { Evidence } from './evidence.js'
import { attempt, EvidenceFile } from './file.js'
import { type EntryKind, joinPath, kindOf, listUntouched } from './system.js'

export interface Entry {
  /** In a name that is not UTF-8, each byte from 0x80 up is written as `%XX`. */
  readonly name: string
  readonly rawName: Buffer
  /** A symlink is `other`, whatever it points to. */
  readonly kind: EntryKind
}

/** What macOS, Windows and imaging tools leave beside the files that they copy. */
const STRAY = /^\._|^\.DS_Store$|^Thumbs\.db$|^desktop\.ini$|^\$I30$|[:\uf03a]Zone\.Identifier$|\.FileSlack$/i

function nameOf(rawName: Buffer): string {
  if (isUtf8(rawName)) return rawName.toString()
  return rawName
    .toString('latin1')
    .replace(/[\x80-\xff]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`)
}

/** The entry with this name, or else one that differs from it only in letter case. */
export function findEntry(entries: readonly Entry[], name: string): Entry | undefined {
  const folded = name.toLowerCase()
  return entries.find((entry) => entry.name === name) ?? entries.find((entry) => entry.name.toLowerCase() === folded)
}

/** A folder of the evidence. Every method looks at the disk anew, and throws EvidenceError if it cannot. */
export class EvidenceFolder {
  readonly name: string

  constructor(
    readonly evidence: Evidence,
    /** Absolute, and free of symlinks. */
    readonly path: string,
    private readonly rawPath: Buffer = Buffer.from(path),
    private readonly above?: EvidenceFolder,
  ) {
    this.name = basename(path)
  }

  /** The folder above, even above SOURCE. At the root, the root itself. */
  parent(): EvidenceFolder {
    return this.above ?? new EvidenceFolder(this.evidence, path.dirname(this.path))
  }

  /** Sorted by name, without the stray files that copying leaves. */
  list(): Entry[] {
    return attempt(this.path, () => this.evidence.withFreeDescriptor(() => listUntouched(this.rawPath)))
      .sort((a, b) => Buffer.compare(a.rawName, b.rawName))
      .map(({ rawName, kind }) => ({ name: nameOf(rawName), rawName, kind }))
      .filter(({ name }) => !STRAY.test(name))
  }

  stat(): fs.Stats {
    return attempt(this.path, () => fs.lstatSync(this.rawPath))
  }

  folder(entry: Entry): EvidenceFolder {
    const folderPath = path.join(this.path, entry.name)
    if (entry.kind !== 'folder') throw new EvidenceError(folderPath, 'is not a folder (symlinks are not followed)')
    return new EvidenceFolder(this.evidence, folderPath, joinPath(this.rawPath, entry.rawName), this)
  }

  /** The file as it is now. It is not opened until it is read. */
  file(entry: Entry): EvidenceFile {
    const filePath = path.join(this.path, entry.name)
    const rawPath = joinPath(this.rawPath, entry.rawName)
    const stats = attempt(filePath, () => fs.lstatSync(rawPath))
    if (!stats.isFile()) throw new EvidenceError(filePath, 'is not a regular file (symlinks are not followed)')
    return new EvidenceFile(this.evidence, entry.name, filePath, rawPath, stats)
  }
}

/** What SOURCE names: a folder, or one entry of a folder. */
export interface SourceLocation {
  readonly path: string
  readonly folder: EvidenceFolder
  readonly only: Entry | undefined
}

/** Resolves SOURCE, which may itself be a symlink. Throws EvidenceError. */
export function locate(evidence: Evidence, source: string): SourceLocation {
  const real = attempt(source, () => fs.realpathSync.native(source))
  const kind = kindOf(attempt(source, () => fs.lstatSync(real)))
  if (kind === 'other') throw new EvidenceError(source, 'is neither a folder nor a regular file')
  if (kind === 'folder') return { path: real, folder: new EvidenceFolder(evidence, real), only: undefined }
  const name = basename(real)
  const only = { name, rawName: Buffer.from(name), kind }
  return { path: real, folder: new EvidenceFolder(evidence, path.dirname(real)), only }
}

/** In any letter case. */
export function isNamed(folder: EvidenceFolder, name: string): boolean {
  return folder.name.toLowerCase() === name.toLowerCase()
}
