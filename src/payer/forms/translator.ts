// Runs as a worker thread, so that the translator's memory goes when its work is done.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { parentPort, workerData } from 'node:worker_threads';
import { SystemModelInfoProvider } from '@cqframework/cql/cql';
import {
  CqlTranslator,
  createLibrarySourceProvider,
  createModelInfoProvider,
  createUcumService,
  LibraryManager,
  ModelManager,
  stringAsSource,
} from '@cqframework/cql/cql-to-elm';
import type { CqlText } from './cql.js';

const { wanted, available } = workerData as Readonly<{
  wanted: readonly string[];
  available: readonly CqlText[];
}>;

function modelInfo(name: string, _system: unknown, version: string | null | undefined): unknown {
  if (name !== 'FHIR' || !/^4\.0\.[01]$/.test(version ?? '4.0.1')) return null;
  const file = createRequire(import.meta.url).resolve(
    `cql-exec-fhir/lib/modelInfos/fhir-modelinfo-${version ?? '4.0.1'}.xml`,
  );
  return stringAsSource(readFileSync(file, 'utf8'));
}

function librarySource(name: string, _system: unknown, version: string | null | undefined): unknown {
  const found = available.find(
    (library) => library.name === name && (!version || library.version === version),
  );
  return found ? stringAsSource(found.text) : null;
}

const notForTranslation = (): never => {
  throw new Error('Units are converted where the CQL runs.');
};

const models = new ModelManager();
models.modelInfoLoader.registerModelInfoProvider(new SystemModelInfoProvider());
models.modelInfoLoader.registerModelInfoProvider(createModelInfoProvider(modelInfo));
const libraries = new LibraryManager(
  models,
  undefined,
  undefined,
  createUcumService(notForTranslation, () => null, notForTranslation, notForTranslation),
);
libraries.librarySourceLoader.registerProvider(createLibrarySourceProvider(librarySource));

parentPort?.postMessage(wanted.map((text) => CqlTranslator.fromText(text, libraries).toJson()));
