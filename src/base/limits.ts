// Bounds on what hostile bytes can ask of us. docs/limits.md gives the reason for each.
const MIB = 2 ** 20

/** Containers inside one another in a value. WebKit, the most generous engine with a bound, stops at 40,000. */
export const MAX_VALUE_DEPTH = 50_000

/** Arrays inside one another in a key. Chromium stops at 2,000. */
export const MAX_KEY_DEPTH = 2_048

/** One serialized value, storage block or log record, once decompressed; so also any length declared inside it. */
export const MAX_VALUE_BYTES = 1024 * MIB

/** The memory that one value takes once it is decoded, by estimate. */
export const MAX_VALUE_HEAP_BYTES = 1024 * MIB

/** One record file. */
export const MAX_RECORD_FILE_BYTES = 2047 * MIB
