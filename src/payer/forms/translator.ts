// Runs as a worker process, so that the translator's memory goes when its work is done.

import { SystemModelInfoProvider } from '@cqframework/cql/cql';
import {
  CqlCompilerOptions,
  CqlTranslator,
  createLibrarySourceProvider,
  createModelInfoProvider,
  createUcumService,
  LibraryManager,
  ModelManager,
  stringAsSource,
} from '@cqframework/cql/cql-to-elm';
import { serveTasks } from '../../platform/processes/channel.js';
import { type CqlText, DEFAULT_MODEL, included, modelOf } from './cql-text.js';
import { MODELS, readModelInfo } from './model-info.js';

export type Translation = Readonly<{ wanted: readonly string[]; available: readonly CqlText[] }>;

const { EnableAnnotations, EnableLocators, EnableResultTypes } = CqlCompilerOptions.Options;

const notForTranslation = (): never => {
  throw new Error('Units are converted where the CQL runs.');
};

function managerFor(model: string, available: readonly CqlText[]): LibraryManager {
  const models = new ModelManager();
  models.modelInfoLoader.registerModelInfoProvider(new SystemModelInfoProvider());
  models.modelInfoLoader.registerModelInfoProvider(
    createModelInfoProvider((name, _system, version) =>
      name === 'FHIR' && MODELS.includes(version ?? model)
        ? stringAsSource(readModelInfo(version ?? model))
        : null,
    ),
  );
  const libraries = new LibraryManager(
    models,
    // Unlike the translator's defaults, these allow list promotion and demotion, which published content relies on.
    new CqlCompilerOptions().withOptions([EnableAnnotations, EnableLocators, EnableResultTypes]),
    undefined,
    createUcumService(notForTranslation, () => null, notForTranslation, notForTranslation),
  );
  libraries.librarySourceLoader.registerProvider(
    createLibrarySourceProvider((name, _system, version) => {
      const found = included(available, { name, version: version ?? undefined }, model);
      return found ? stringAsSource(found.text) : null;
    }),
  );
  return libraries;
}

function translate({ wanted, available }: Translation): string[] {
  // A manager can hold only one version of FHIR.
  const managers = new Map<string, LibraryManager>();
  return wanted.map((text) => {
    const model = modelOf(text, available) ?? DEFAULT_MODEL;
    const manager = managers.get(model) ?? managerFor(model, available);
    managers.set(model, manager);
    return CqlTranslator.fromText(text, manager).toJson();
  });
}

serveTasks(translate);
