import fs from 'node:fs'
import path from 'node:path'

/**
 * Whether `target`, which need not exist yet, is `folder` or would lie below it. Folders are compared by identity, so
 * that neither a symlink, nor a bind mount, nor letter case can disguise one.
 */
export function liesInside(target: string, folder: string): boolean {
  const outer = fs.statSync(folder, { bigint: true, throwIfNoEntry: false })
  let place = path.resolve(target)
  while (!fs.existsSync(place) && place !== path.dirname(place)) place = path.dirname(place)
  for (place = fs.realpathSync(place); outer; place = path.dirname(place)) {
    const { dev, ino } = fs.statSync(place, { bigint: true })
    if (dev === outer.dev && ino === outer.ino) return true
    if (place === path.dirname(place)) break
  }
  return false
}
