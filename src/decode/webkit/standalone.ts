import type { StandaloneDecoder } from '../standalone.js'

export const decodeStandalone: StandaloneDecoder = () => undefined
