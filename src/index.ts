// The library: see docs/library.md.
export { openEvidence } from './library/open.js'
export type {
  Database,
  Evidence,
  Notation,
  OpenOptions,
  Origin,
  RecordBlob,
  RecordVersion,
  Store,
} from './library/types.js'
export { type Mount, mount } from './mount/mount.js'
export type { MountOptions } from './mount/request.js'
