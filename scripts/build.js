// Compiles src/ into dist/ and bundles the entry points, first installing the dependencies if this is a fresh clone.
import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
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

// Mounting starts two processes, and loading a few hundred small modules takes each of them longer than its work. So
// the two entry points are replaced by bundles of themselves. The library and the tests use the modules beside them.
const { buildSync } = await import('esbuild')

/** Returns the files that went in. Chunks lie beside the entry point, so that paths from `import.meta.url` hold. */
function bundle(folder, entry, splitting) {
  const { metafile } = buildSync({
    absWorkingDir: root,
    entryPoints: [`${folder}/${entry}`],
    outdir: folder,
    allowOverwrite: true,
    bundle: true,
    splitting,
    format: 'esm',
    platform: 'node',
    metafile: true,
    // For the CommonJS packages in the bundle.
    banner: {
      js: "import { createRequire as makeRequire } from 'node:module'\nconst require = makeRequire(import.meta.url)",
    },
  })
  return Object.keys(metafile.inputs)
}

function licenceOf(folder) {
  const file = fs.readdirSync(path.resolve(root, folder)).find((name) => /^licen[cs]e/i.test(name))
  return `${path.basename(folder)}\n\n${fs.readFileSync(path.resolve(root, folder, file), 'utf8')}\n`
}

const inputs = [...bundle('dist/cli', 'main.js', true), ...bundle('dist/mount', 'daemon.js', false)]
const packages = new Set(inputs.flatMap((input) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input) ?? []))
fs.writeFileSync(`${root}dist/BUNDLED-LICENSES.txt`, [...packages].sort().map(licenceOf).join('\n'))
