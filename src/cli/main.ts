#!/usr/bin/env node
import { CommanderError } from 'commander';
import { SetupError } from '../platform/errors.js';
import { createProgram } from './program.js';
import { complain, MISUSE } from './terminal.js';

try {
  await createProgram().parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : MISUSE;
  else if (error instanceof SetupError) {
    complain(error.message);
    process.exitCode = 1;
  } else throw error;
}
