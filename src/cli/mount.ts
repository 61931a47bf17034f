import type { Command } from 'commander'

export function addMountCommand(program: Command): void {
  program.command('mount').description('not written yet')
}
