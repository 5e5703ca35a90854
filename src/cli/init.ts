import { cpSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { messageOf, SetupError } from '../platform/errors.js';
import { packagePath } from '../platform/package-root.js';
import { say, shellPath } from './terminal.js';

function init(folder: string): void {
  const starter = packagePath('starter');
  const taken = readdirSync(starter).find((name) => existsSync(join(folder, name)));
  if (taken)
    throw new SetupError(
      `${join(folder, taken)} exists already. Nothing was written; choose another folder.`,
    );
  try {
    cpSync(starter, folder, { recursive: true });
  } catch (error) {
    throw new SetupError(`Cannot write to ${folder}: ${messageOf(error)}`);
  }
  say(
    `Wrote a starter plan to ${folder}. Edit payer.yaml, members.csv and policies/, then try it:\n\n  ${process.env.npm_command === 'exec' ? 'npx ' : ''}payer-facade serve --demo --plan ${shellPath(folder)}`,
  );
}

export function addInit(program: Command): void {
  program
    .command('init')
    .description('write a starter plan folder')
    .argument('<dir>', 'where to write it')
    .action(init);
}
