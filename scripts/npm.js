// What the build needs of npm.
import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'

/** Ends this process if the program fails. Its output goes to stderr, since `npm pack` prints its result on stdout. */
export function run(program, args, cwd) {
  const { status } = spawnSync(program, args, { cwd, stdio: ['ignore', 2, 2] })
  if (status !== 0) process.exit(status ?? 1)
}

/** Installs what the lock file in `folder` lists, even from within a global installation. */
export function installLocked(folder, flag) {
  const args = ['ci', '--global=false', '--location=project', `--prefix=${folder}`, '--ignore-scripts', flag]
  const { npm_execpath: npm } = process.env
  if (npm) run(process.execPath, [npm, ...args], folder)
  else run('npm', args, folder)
}

/**
 * For `npm install --global <git URL>`, npm runs `npm install` in a temporary clone with --global still in force. That
 * puts a link to the clone where the package is about to be unpacked, and discards the dependencies already there. npm
 * then builds once more, which is our chance to put a real folder back.
 */
export function repairGlobalGitInstall(root) {
  const { npm_config_global_prefix: prefix, _PACOTE_NO_PREPARE_: isInnerInstall } = process.env
  if (!prefix || isInnerInstall || !/_cacache[\\/]tmp[\\/]git-clone/.test(root)) return
  const target = path.join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules', 'idbmount')
  if (!fs.existsSync(target) || fs.realpathSync(target) !== fs.realpathSync(root)) return
  fs.unlinkSync(target)
  fs.mkdirSync(target)
  const manifests = ['package.json', 'package-lock.json']
  for (const name of manifests) fs.copyFileSync(path.join(root, name), path.join(target, name))
  installLocked(target, '--omit=dev')
  for (const name of manifests) fs.rmSync(path.join(target, name))
}
