import fs from 'node:fs'
import { EvidenceError, errorCode, errorReason } from '../base/errors.js'
import type { Evidence } from './evidence.js'

/** Node reads at most this much in one call. */
const MAX_READ_BYTES = 2 ** 30

/** Runs a system call on the evidence, and turns its failure into an EvidenceError. */
export function attempt<Result>(path: string, call: () => Result): Result {
  try {
    return call()
  } catch (error) {
    const code = errorCode(error)
    if (error instanceof EvidenceError || code === undefined) throw error
    throw new EvidenceError(path, errorReason(error), code)
  }
}

/**
 * A regular file as it was when this object was made. Bytes appended later are not seen. If it is replaced or cut
 * short, reading throws EvidenceError. A change in place is for the caller to catch, by a checksum or with `changed`.
 */
export class EvidenceFile {
  readonly sizeBytes: number
  readonly mtimeMs: number
  private readonly device: number
  private readonly inode: number

  constructor(
    readonly evidence: Evidence,
    readonly name: string,
    readonly path: string,
    readonly rawPath: Buffer,
    stats: fs.Stats,
  ) {
    this.sizeBytes = stats.size
    this.mtimeMs = stats.mtimeMs
    this.device = stats.dev
    this.inode = stats.ino
  }

  /** Gives new memory, and fewer bytes than asked only at the file's end. */
  read(offset: number, sizeBytes: number): Buffer {
    const bytes = Buffer.allocUnsafeSlow(Math.max(0, Math.min(sizeBytes, this.sizeBytes - offset)))
    this.readInto(bytes, offset)
    return bytes
  }

  /** Fills `target`, or as much of it as the file has from `offset` on. Returns the count of bytes. */
  readInto(target: Uint8Array, offset: number): number {
    const wanted = Math.max(0, Math.min(target.length, this.sizeBytes - offset))
    return attempt(this.path, () => {
      const descriptor = this.open()
      for (let filled = 0; filled < wanted; ) {
        const count = fs.readSync(
          descriptor,
          target,
          filled,
          Math.min(wanted - filled, MAX_READ_BYTES),
          offset + filled,
        )
        if (count === 0) throw new EvidenceError(this.path, `was cut to ${offset + filled} bytes while being read`)
        filled += count
      }
      return wanted
    })
  }

  /** Throws EvidenceError if we may not read the file. Cheaper than opening it. */
  checkAccess(): void {
    attempt(this.path, () => fs.accessSync(this.rawPath, fs.constants.R_OK))
  }

  /** Whether the file's size or modification time is no longer what it was. */
  changed(): boolean {
    const stats = attempt(this.path, () => fs.fstatSync(this.open()))
    return stats.size !== this.sizeBytes || stats.mtimeMs !== this.mtimeMs
  }

  private open(): number {
    return this.evidence.descriptor(this, (descriptor) => {
      const stats = fs.fstatSync(descriptor)
      // FAT and some FUSE file systems give a file a new inode number once the kernel has forgotten it.
      const same = stats.ino === this.inode || (stats.size === this.sizeBytes && stats.mtimeMs === this.mtimeMs)
      if (!stats.isFile() || stats.dev !== this.device || !same) {
        throw new EvidenceError(this.path, 'was replaced by another file while being read')
      }
    })
  }
}
