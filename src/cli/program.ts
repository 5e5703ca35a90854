// The `payer-facade` command line, which main.ts runs. Each `add` function registers a command or a group of them.

import { Command } from 'commander';
import { VERSION } from '../platform/package-root.js';
import { addBackup } from './backup.js';
import { addClients } from './clients.js';
import { addDemo } from './demo.js';
import { addInit } from './init.js';
import { addMembers } from './members.js';
import { addPlan } from './plan.js';
import { addReport } from './report.js';
import { addServe } from './serve.js';
import { addSheets } from './sheets.js';
import { addToken } from './token.js';
import { addValidate } from './validate.js';

export function createProgram(): Command {
  const program = new Command('payer-facade')
    .description("A health plan's server for prior authorization under CMS-0057-F")
    .version(VERSION)
    .showHelpAfterError('(add --help for usage)')
    .exitOverride();

  for (const add of [
    addServe,
    addDemo,
    addInit,
    addValidate,
    addClients,
    addMembers,
    addSheets,
    addPlan,
    addReport,
    addBackup,
    addToken,
  ])
    add(program);

  return program;
}
