import type { Engine } from './engine.js'

export const ENGINES: readonly Engine[] = []
