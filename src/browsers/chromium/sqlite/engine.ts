import type { Engine } from '../../engine.js'

export const chromiumSqlite: Engine = {
  name: 'chromium-sqlite',
  find: () => [],
  open: () => {
    throw new Error('the chromium-sqlite engine is not written yet')
  },
}
