import { objectsOf } from '../../fhir/json.js';
import { SYSTEM } from '../../fhir/systems.js';
import type { Rule } from '../../validation/definitions/definition.js';
import {
  type Cardinality,
  type Elements,
  is,
  isCoded,
  must,
  only,
  type ProfileSet,
  profile,
  reference,
  required,
  slicedBy,
  to,
  under,
} from '../notation.js';
import { hasCode, hasExtension } from '../predicates.js';
import { usCore } from '../us-core/urls.js';
import { carries, toProvider } from './shared.js';
import { DOCUMENT_TYPES, pct, pctCodes, pctExtension } from './urls.js';

const GFE = '111480-0';
const AEOB = '111479-2';

/** A reference to an entry of the same Bundle. */
const bundled = (...names: string[]): Rule =>
  only({ ...reference(...names.map(pct)), aggregation: ['bundled'] });

const section = (name: string, cardinality: Cardinality, code: string, more: Elements): Elements =>
  under(`section:${name}`, {
    '': cardinality,
    code: ['1..', isCoded(pctCodes('PCTDocumentSection'), `${code}-section`)],
    ...more,
  });

const gfeSections = (entry: Rule): Elements =>
  section('gfeBundle', '1..*', 'gfe', {
    author: ['1..1', bundled('practitioner', 'organization')],
    entry: ['1..1', entry],
  });

const DOCUMENT: Elements = {
  'extension:requestInitiationTime': carries('1..1', 'requestInitiationTime'),
  relatesTo: slicedBy('value', 'code'),
  'relatesTo:replaces': '0..1',
  'relatesTo:replaces.code': is('replaces'),
};

const toTheSecond = must(
  'pct-datetime-to-seconds',
  'Expected a time to the second',
  (_element, value) => typeof value !== 'string' || value.includes('T'),
);

const COMPOSITION: Elements = {
  ...DOCUMENT,
  ...required('identifier', 'identifier.system', 'identifier.value'),
  category: slicedBy('value', 'coding'),
  ...under('category:estimate', {
    '': '1..1',
    coding: slicedBy('value', '$this'),
    'coding:estimate-coding': ['1..1', is({ system: DOCUMENT_TYPES, code: 'estimate' })],
  }),
  subject: ['1..', to(usCore('patient'))],
  date: toTheSecond,
  ...under('relatesTo:replaces.target[x]', { '': only('Identifier'), ...required('system', 'value') }),
  section: slicedBy('value', 'code'),
};

const plannedIfScheduled = must(
  'pct-gfe-packet-composition-1',
  'Expected a plannedPeriodOfService in gfeServiceLinkingInfo, because the request is a scheduled one',
  ({ extension }) => {
    const named = (name: string) => objectsOf(extension).filter(({ url }) => url === pctExtension(name));
    return (
      !named('requestOriginationType').some((type) =>
        hasCode(type, 'valueCodeableConcept', 'scheduled-request'),
      ) || named('gfeServiceLinkingInfo').some((link) => hasExtension(link, 'plannedPeriodOfService'))
    );
  },
);

/** The Compositions that lead PCT 2's Packets, and the index entry for an AEOB Packet. */
export const DOCUMENTS: ProfileSet = {
  [pct('gfe-composition')]: profile('Composition', {
    '': plannedIfScheduled,
    ...COMPOSITION,
    'extension:gfeServiceLinkingInfo': carries('0..1', 'gfeServiceLinkingInfo'),
    'extension:requestOriginationType': carries('1..1', 'requestOriginationType'),
    type: isCoded(SYSTEM.loinc, GFE),
    author: toProvider,
    ...section('coverage', '1..1', 'coverage', { entry: ['1..1', bundled('coverage')] }),
    ...gfeSections(bundled('gfe-bundle', 'gfe-missing-bundle')),
  }),
  [pct('aeob-composition')]: profile('Composition', {
    ...COMPOSITION,
    type: isCoded(SYSTEM.loinc, AEOB),
    author: ['2..', toProvider],
    ...section('aeob-summary', '1..1', 'aeob-summary', { entry: ['1..1', bundled('aeob-summary')] }),
    ...section('aeob', '1..1', 'aeob', { entry: ['1..', bundled('aeob')] }),
    ...gfeSections(to(pct('gfe-bundle'), pct('gfe-missing-bundle'))),
  }),
  [pct('aeob-documentreference')]: profile(usCore('documentreference'), {
    ...DOCUMENT,
    'extension:gfeServiceLinkingInfo': carries('0..1', 'gfeServiceLinkingInfo'),
    'extension:procedureOrService': carries('0..*', 'estimateProcedureOrService'),
    'extension:condition': carries('0..*', 'estimateCondition'),
    docStatus: '1..',
    'type.coding': slicedBy('value', '$this'),
    'type.coding:estimate': ['1..1', is({ system: SYSTEM.loinc, code: AEOB })],
    'category:estimate': ['1..1', isCoded(DOCUMENT_TYPES, 'estimate')],
    date: toTheSecond,
    author: ['2..', toProvider],
    content: '..1',
    'content.format': is({ system: DOCUMENT_TYPES, code: 'pct-aeob-packet' }),
  }),
};
