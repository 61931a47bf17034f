import type { Command } from 'commander'

export function addDecodeCommand(program: Command): void {
  program.command('decode').description('not written yet')
}
