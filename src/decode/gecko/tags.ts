// The high half of a word, where it is not that of a double.

/** js/src/vm/StructuredClone.cpp */
export const Tag = {
  /** This and anything below it is part of a double. */
  FLOAT_MAX: 0xfff00000,
  HEADER: 0xfff10000,
  NULL: 0xffff0000,
  UNDEFINED: 0xffff0001,
  BOOLEAN: 0xffff0002,
  INT32: 0xffff0003,
  STRING: 0xffff0004,
  DATE: 0xffff0005,
  REGEXP: 0xffff0006,
  ARRAY: 0xffff0007,
  OBJECT: 0xffff0008,
  ARRAY_BUFFER_V2: 0xffff0009,
  BOXED_BOOLEAN: 0xffff000a,
  BOXED_STRING: 0xffff000b,
  BOXED_NUMBER: 0xffff000c,
  BACK_REFERENCE: 0xffff000d,
  TYPED_ARRAY_V2: 0xffff0010,
  MAP: 0xffff0011,
  SET: 0xffff0012,
  END_OF_KEYS: 0xffff0013,
  DATA_VIEW_V2: 0xffff0015,
  SAVED_FRAME: 0xffff0016,
  PRINCIPALS: 0xffff0017,
  NO_PRINCIPALS: 0xffff0018,
  SYSTEM_PRINCIPALS: 0xffff0019,
  NON_SYSTEM_PRINCIPALS: 0xffff001a,
  BIGINT: 0xffff001d,
  BOXED_BIGINT: 0xffff001e,
  ARRAY_BUFFER: 0xffff001f,
  TYPED_ARRAY: 0xffff0020,
  DATA_VIEW: 0xffff0021,
  ERROR: 0xffff0022,
  RESIZABLE_ARRAY_BUFFER: 0xffff0023,
  IMMUTABLE_ARRAY_BUFFER: 0xffff0025,
  /** Plus the element type. */
  TYPED_ARRAY_V1_FIRST: 0xffff0100,
  TYPED_ARRAY_V1_LAST: 0xffff0108,
} as const

/** dom/base/StructuredCloneTags.h. Later tags are for messages between threads, and IndexedDB refuses their objects. */
export const DomTag = {
  BLOB: 0xffff8001,
  FILE_WITHOUT_DATE: 0xffff8002,
  FILE_LIST: 0xffff8003,
  MUTABLE_FILE: 0xffff8004,
  FILE: 0xffff8005,
  WASM_MODULE: 0xffff8006,
  IMAGE_DATA: 0xffff8007,
  POINT: 0xffff8008,
  POINT_READ_ONLY: 0xffff8009,
  CRYPTO_KEY: 0xffff800a,
  NULL_PRINCIPAL: 0xffff800b,
  SYSTEM_PRINCIPAL: 0xffff800c,
  CONTENT_PRINCIPAL: 0xffff800d,
  QUAD: 0xffff800e,
  RTC_CERTIFICATE: 0xffff800f,
  RECT: 0xffff8010,
  RECT_READ_ONLY: 0xffff8011,
  EXPANDED_PRINCIPAL: 0xffff8012,
  MATRIX: 0xffff8013,
  URL_SEARCH_PARAMS: 0xffff8014,
  MATRIX_READ_ONLY: 0xffff8015,
  EXCEPTION: 0xffff8016,
  QUOTA_EXCEEDED_ERROR: 0xffff8017,
  FILE_SYSTEM_HANDLE: 0xffff8019,
  FILE_SYSTEM_FILE_HANDLE: 0xffff801a,
  FILE_SYSTEM_DIRECTORY_HANDLE: 0xffff801b,
} as const

/** The least tag that stands for a type of value. */
export const FIRST_TYPE_TAG = Tag.NULL

export function tagText(tag: number): string {
  return `0x${tag.toString(16).padStart(8, '0')}`
}
