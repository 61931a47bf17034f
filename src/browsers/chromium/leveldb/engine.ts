import type { Engine } from '../../engine.js'

export const chromiumLevelDb: Engine = {
  name: 'chromium-leveldb',
  find: () => [],
  open: () => {
    throw new Error('the chromium-leveldb engine is not written yet')
  },
}
