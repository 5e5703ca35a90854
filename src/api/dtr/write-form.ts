import type { Extension, Questionnaire, ValueSet } from '@medplum/fhirtypes';
import { extensionOf } from '../../fhir/elements.js';
import { nonEmpty } from '../../fhir/json.js';
import { CORE } from '../../fhir/systems.js';
import { objectsIn } from '../../payer/forms/expressions.js';
import {
  ADAPTIVE,
  CQF_LIBRARY,
  canonicalOf,
  type Form,
  INLINE_ELM,
  isAdaptive,
} from '../../payer/forms/form.js';
import { isFrom } from '../../profiles/releases.js';
import { bare } from '../../validation/definitions/definition.js';
import type { Exchange } from '../http/operation.js';
import type { DtrDeps } from './deps.js';
import { DIALECTS } from './dialect.js';

export const CONTAINED_ID = 'form';

const VERSION_ALGORITHM = `${CORE}artifact-versionAlgorithm`;

/** Some apps compare `cqf-library` with `Library.url`, and find no library when it has a version. */
export const pinsLibraries = ({ caller, release }: Exchange, { plan }: DtrDeps): boolean =>
  !caller.unpinnedLibraries && (release !== '2.0' || plan.settings.pin_libraries_in_2_0);

/** A Questionnaire in a release's own spelling. Of an adaptive one, only `items` are shown. */
export function writeQuestionnaire(
  form: Form,
  exchange: Exchange,
  deps: DtrDeps,
  items?: Questionnaire['item'],
): Questionnaire {
  const { release, fhirBase } = exchange;
  const { meta, ...own } = form.questionnaire;
  const questionnaire: Questionnaire = structuredClone(
    isAdaptive(form) ? { ...own, item: nonEmpty(items) } : own,
  );
  const respelt = (extension: Extension): Extension => {
    // An app posts to this base with /Questionnaire/$next-question after it (spec-23).
    if (extension.url === ADAPTIVE) return { url: ADAPTIVE, valueUrl: `${fhirBase}/adaptive` };
    const unpinned = extension.url === CQF_LIBRARY && !pinsLibraries(exchange, deps);
    return unpinned ? { url: CQF_LIBRARY, valueCanonical: bare(extension.valueCanonical ?? '') } : extension;
  };
  for (const object of objectsIn(questionnaire))
    if (object.url === INLINE_ELM) object.url = DIALECTS[release].inlineElm;
  const extension = (questionnaire.extension ?? []).map(respelt);
  // SDC 4.0.0 wants it said how versions are compared (sdc-2).
  if (isFrom('2.2', release) && !extensionOf(questionnaire, VERSION_ALGORITHM))
    extension.push({
      url: VERSION_ALGORITHM,
      valueCoding: { system: 'http://hl7.org/fhir/version-algorithm', code: 'natural' },
    });
  return { ...questionnaire, extension: nonEmpty(extension) };
}

/** The form that an adaptive response holds inside it (spec-25). */
export function writeContained(
  form: Form,
  exchange: Exchange,
  deps: DtrDeps,
  items?: Questionnaire['item'],
): Questionnaire {
  const { text, contained, ...questionnaire } = writeQuestionnaire(form, exchange, deps, items);
  return { ...questionnaire, id: CONTAINED_ID, derivedFrom: [canonicalOf(form.questionnaire)] };
}

/** Includes the expansion, dated now, unless it has `limit` codes or more and the value set has a `compose`. */
export function writeValueSet({ expansion, ...valueSet }: ValueSet, now: Date, limit: number): ValueSet {
  const expand = expansion && ((expansion.total ?? 0) < limit || !valueSet.compose);
  return expand ? { ...valueSet, expansion: { ...expansion, timestamp: now.toISOString() } } : valueSet;
}
