import { chromiumLevelDb } from './chromium/leveldb/engine.js'
import { chromiumSqlite } from './chromium/sqlite/engine.js'
import type { Engine } from './engine.js'
import { firefox } from './firefox/engine.js'
import { webKit } from './webkit/engine.js'

export const ENGINES: readonly Engine[] = [chromiumLevelDb, chromiumSqlite, firefox, webKit]
