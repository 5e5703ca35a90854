// Rewrites openapi/ from the operation declarations.
import { writeFileSync } from 'node:fs';
import { openApiDocument } from '../dist/api/meta/openapi.js';
import { OPERATIONS } from '../dist/api/modules.js';

writeFileSync(
  new URL('../openapi/payer-facade.json', import.meta.url),
  `${JSON.stringify(openApiDocument(OPERATIONS), null, 2)}\n`,
);
