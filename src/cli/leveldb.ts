import type { Command } from 'commander'

export function addLevelDbCommand(program: Command): void {
  program.command('leveldb').description('not written yet')
}
