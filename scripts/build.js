// Compiles src/ into dist/, first installing the dependencies if this is a fresh clone.
import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import { fileURLToPath } from 'node:url'

const root = fileURLToPath(new URL('..', import.meta.url))
const compiler = `${root}node_modules/typescript/bin/tsc`

function run(program, args) {
  const { status } = spawnSync(program, args, { cwd: root, stdio: ['ignore', 2, 2] })
  if (status !== 0) process.exit(status ?? 1)
}

// `npm install --global <git URL>` runs this with npm's global settings still in force, hence the two overrides.
if (!fs.existsSync(compiler)) {
  run(process.execPath, [
    process.env.npm_execpath,
    'ci',
    '--global=false',
    `--prefix=${root}`,
    '--include=dev',
    '--ignore-scripts',
  ])
}
fs.rmSync(`${root}dist`, { recursive: true, force: true })
run(process.execPath, [compiler])
