import type { Orphan, Source } from '../../model.js'
import { isSerializedValue, readOrphan } from '../value.js'

/** Lets an orphan be read as a value, if it is one. Throws EvidenceError. */
export function orphanOf(plain: Orphan, source: Source): Orphan {
  const { content } = plain
  return isSerializedValue(content) ? { ...plain, read: () => ({ ...readOrphan(content), source }) } : plain
}
