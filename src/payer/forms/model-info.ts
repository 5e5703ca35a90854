import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

export const MODELS: readonly string[] = ['4.0.0', '4.0.1'];

/** The XML that describes one of these versions of FHIR to CQL. */
export const readModelInfo = (model: string): string =>
  readFileSync(
    createRequire(import.meta.url).resolve(`cql-exec-fhir/lib/modelInfos/fhir-modelinfo-${model}.xml`),
    'utf8',
  );
