import { readFileSync } from 'node:fs';
import { packagePath } from '../../src/platform/package-root.js';

export const sample = (name) => JSON.parse(readFileSync(packagePath(`seed/requests/${name}.json`), 'utf8'));
