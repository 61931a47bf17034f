import fs from 'node:fs'
import path from 'node:path'
import t from 'tap'
import { ROOT, run } from '../support/cli.js'
import { scratch } from '../support/fixtures.js'

const FORBIDDEN = {
  'base/a.ts': '../decode/value.js',
  'evidence/a.ts': '../storage/sqlite/database.js',
  'decode/v8/a.ts': '../../evidence/file.js',
  'decode/a.ts': 'node:fs',
  'storage/leveldb/a.ts': '../../browsers/model.js',
  'browsers/webkit/a.ts': '../../fs/names.js',
  'browsers/a.ts': '../source.js',
  'fs/a.ts': '../browsers/firefox/engine.js',
  'fs/b.ts': './drivers/libfuse.js',
  'fs/drivers/a.ts': '../../mount/table.js',
  'mount/a.ts': '../cli/output.js',
  'library/a.ts': '../cli/output.js',
}
const ALLOWED = { 'fs/c.ts': '../browsers/model.js', 'browsers/b.ts': '../storage/sqlite/database.js' }

t.test('the linter refuses an import against the layers', async (t) => {
  const project = scratch(t)
  for (const name of ['biome.json', '.gitignore']) fs.copyFileSync(ROOT + name, path.join(project, name))
  for (const [file, imported] of Object.entries({ ...FORBIDDEN, ...ALLOWED })) {
    fs.mkdirSync(path.join(project, 'src', path.dirname(file)), { recursive: true })
    fs.writeFileSync(path.join(project, 'src', file), `import '${imported}'\n`)
  }
  const { stdout } = run(`${ROOT}node_modules/.bin/biome`, ['lint', '--reporter=github', '--max-diagnostics=none'], {
    cwd: project,
  })
  const refused = Array.from(stdout.matchAll(/noRestrictedImports,file=[^,]*src\/([^,]+)/g), ([, file]) => file)
  t.strictSame([...new Set(refused)].sort(), Object.keys(FORBIDDEN).sort())
})
