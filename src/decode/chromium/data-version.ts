/** Both backends record the versions of V8 and Blink as one number, with V8's in the upper half. */
export function splitDataVersion(data: number | undefined): { v8?: number; blink?: number } {
  return data === undefined ? {} : { v8: Math.floor(data / 2 ** 32), blink: data % 2 ** 32 }
}
