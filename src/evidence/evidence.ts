// One reading of one SOURCE: its open files, its cache of decompressed blocks, and the list of what was read.

import fs from 'node:fs'
import createDebug from 'debug'
import { LRUCache } from 'lru-cache'
import { errorCode } from '../base/errors.js'
import type { EvidenceFile } from './file.js'
import { openUntouched } from './system.js'

const debug = createDebug('idbmount:evidence')

const MAX_OPEN_FILES = 128
/** What the cache and a Buffer's own objects cost for each entry. */
const ENTRY_OVERHEAD_BYTES = 200

/** A cache of byte strings whose size, overhead included, stays within `maxBytes`. */
export function byteCache(maxBytes: number): LRUCache<number, Uint8Array> {
  return new LRUCache({
    maxSize: Math.max(1, Math.floor(maxBytes)),
    sizeCalculation: (bytes) => bytes.length + ENTRY_OVERHEAD_BYTES,
  })
}

export class Evidence {
  /** Decompressed blocks and pages of every storage file, under keys from `reserveBlockKeys`. */
  readonly blocks: LRUCache<number, Uint8Array>
  /** Every file that was opened, by path, for the record of custody. */
  readonly filesRead = new Map<string, EvidenceFile>()
  private readonly descriptors = new LRUCache<EvidenceFile, number>({
    max: MAX_OPEN_FILES,
    dispose: (descriptor) => fs.closeSync(descriptor),
  })
  private nextBlockKey = 0

  constructor(blockCacheBytes: number) {
    this.blocks = byteCache(blockCacheBytes)
  }

  /** Returns the first of `count` consecutive keys for `blocks` that nothing else uses. */
  reserveBlockKeys(count: number): number {
    const first = this.nextBlockKey
    this.nextBlockKey += count
    return first
  }

  /** An open descriptor for the file, valid until the next call. `verify` sees each newly opened one. */
  descriptor(file: EvidenceFile, verify: (descriptor: number) => void): number {
    const known = this.descriptors.get(file)
    if (known !== undefined) return known
    debug('opening %o, %d bytes', file.path, file.sizeBytes)
    const descriptor = this.withFreeDescriptor(() => openUntouched(file.rawPath))
    try {
      verify(descriptor)
    } catch (error) {
      fs.closeSync(descriptor)
      throw error
    }
    this.descriptors.set(file, descriptor)
    this.filesRead.set(file.path, file)
    return descriptor
  }

  /** Runs `open`, closing our own files for as long as the process is at its limit. */
  withFreeDescriptor<Result>(open: () => Result): Result {
    for (;;) {
      try {
        return open()
      } catch (error) {
        const code = errorCode(error)
        if ((code !== 'EMFILE' && code !== 'ENFILE') || this.descriptors.size === 0) throw error
        // Leave some for the rest of the process, which has no such way to make room.
        for (let left = Math.ceil(this.descriptors.size / 2); left > 0; left--) this.descriptors.pop()
      }
    }
  }

  /** Takes files off `filesRead`, until they are read again. */
  forget(isUnrelated: (path: string) => boolean): void {
    for (const path of this.filesRead.keys()) if (isUnrelated(path)) this.filesRead.delete(path)
    for (const file of [...this.descriptors.keys()]) if (isUnrelated(file.path)) this.descriptors.delete(file)
  }

  close(): void {
    this.descriptors.clear()
    this.blocks.clear()
  }
}
