import { objectsOf, valuesAt } from '../../fhir/json.js';
import { hl7 } from '../../fhir/systems.js';
import type { Erratum } from '../erratum.js';
import { extensionValues } from '../predicates.js';
import { allFoundNearby, byEnding, byResolving, type Finder } from './references.js';
import {
  COPAY_TYPES,
  DIAGNOSIS_TYPES,
  EARLIER_NUBC_SETS,
  PROVIDER_ROLES,
  QUALIFICATIONS,
} from './terminology.js';
import { COVERAGE_KIND, pct, pctCodes, pctExtension } from './urls.js';

/** Where PCT's profiles put an extension that its own definition does not allow there. */
export const PCT_MISPLACED: Readonly<Record<string, readonly string[]>> = {
  [pctExtension('referralNumber')]: ['Claim.item'],
  [pctExtension('providerEventMethodology')]: ['Claim.item'],
  [pctExtension('serviceDescription')]: ['Claim'],
  [pctExtension('gfeServiceLinkingInfo')]: ['DocumentReference'],
};

/** The invariants on the references of a Bundle that holds others. */
const OUTER_INVARIANTS: ReadonlyMap<unknown, Finder> = new Map([
  ['pct-gfe-packet-2', byEnding],
  ['pct-aeob-bundle-1', byResolving],
  ['pct-aeob-packet-1', byResolving],
]);

/** Finds what an AEOB names as its GFE Bundle, whether that is there or not. */
const sparingGfeBundles: Finder = (bundle) => {
  const finds = byResolving(bundle);
  const links = objectsOf(valuesAt(bundle, 'entry.resource')).flatMap((aeob) =>
    extensionValues(aeob, pctExtension('gfeReference')),
  );
  const spared = new Set(valuesAt(links, 'reference'));
  return (reference, from) => spared.has(reference) || finds(reference, from);
};

const UNPUBLISHED = [COPAY_TYPES, DIAGNOSIS_TYPES, QUALIFICATIONS];
const TYPED_BY_SLICE = /(serviceFacility\.value|replaces\.target|financial\.(allowed|used))\[x\]$/;

export const PCT_ERRATA: readonly Erratum[] = [
  {
    id: 'renamed-admission-codes',
    reason:
      "PCT 2.0.1 changed the URLs of NUBC's points of origin and admission types, and 2.0.0 has this one.",
    rules: ['binding'],
    applies: ({ node, message }) =>
      EARLIER_NUBC_SETS.some(
        ({ url, include }) =>
          message.includes(url) &&
          objectsOf(node.object.coding).some(
            (coding) => coding.code !== undefined && include.some(({ system }) => system === coding.system),
          ),
      ),
  },
  {
    id: 'earlier-diagnosis-types',
    reason:
      "PCT 2 moved to HL7's newer list of diagnosis types. Its examples are also found with R4's list, as PCT 1.1.0 has it.",
    rules: ['binding'],
    applies: ({ node, message }) =>
      message.includes(DIAGNOSIS_TYPES) &&
      objectsOf(node.object.coding).some(
        ({ system, code }) =>
          system === hl7('ex-diagnosistype') && (code === 'principal' || code === 'admitting'),
      ),
  },
  {
    id: 'nested-references',
    reason:
      "PCT looks among a Bundle's own entries even for the references of a GFE Bundle inside it. These resolve within that GFE Bundle, as FHIR has it.",
    rules: ['invariant'],
    applies: ({ key, node }) => {
      const finder = OUTER_INVARIANTS.get(key);
      return finder !== undefined && allFoundNearby(node.object, finder);
    },
  },
  {
    id: 'absent-gfe-bundle',
    reason: 'The text of pct-aeob-bundle-1 lets the GFE Bundle be left out, and its expression does not.',
    rules: ['invariant'],
    applies: ({ key, node }) => key === 'pct-aeob-bundle-1' && allFoundNearby(node.object, sparingGfeBundles),
  },
  {
    id: 'incomplete-aeob-example',
    reason:
      "PCT 1.1.0's example of an AEOB Bundle lacks the provider that it refers to, and its package refuses it too.",
    explains: ({ aspect, url, message = '' }) =>
      aspect === 'example' && url === 'Bundle-PCT-AEOB-Bundle-1' && message.includes('pct-aeob-bundle-1'),
  },
  {
    id: 'pct-terminology',
    reason:
      "PCT's own codes are checked where a profile fixes or binds them. NUCC's taxonomy, and the value sets of HL7 Terminology that no package holds, are checked by system.",
    explains: ({ aspect, url, element }) =>
      (aspect === 'missing' && url.startsWith(pctCodes(''))) ||
      (aspect === 'unpublished' && UNPUBLISHED.includes(url)) ||
      (aspect === 'by-system' && url === PROVIDER_ROLES) ||
      (aspect === 'missed binding' &&
        url.startsWith(pct('gfe-')) &&
        /^Claim\.careTeam(:\w+)?\.qualification$/.test(element)),
  },
  {
    id: 'coverage-kind',
    reason: "PCT 2 requires R5's Coverage.kind, which no package defines. It is taken to be any code.",
    explains: ({ aspect, url, element }) =>
      aspect === 'unpublished'
        ? url === COVERAGE_KIND
        : aspect === 'types' && element === 'Coverage.extension:coverage-kind.value[x]',
  },
  {
    id: 'earlier-bases',
    reason:
      'PCT 1.1.0 builds on HRex 1.0.0, and release 2.1 has HRex 1.1.0. There the earlier rules are written into the profiles themselves.',
    explains: ({ aspect, url }) =>
      aspect === 'base' && ['coverage', 'organization', 'practitioner'].map(pct).includes(url),
  },
  {
    id: 'untold-procedures',
    reason:
      'PCT 1.1.0 gives a professional GFE a slice of other procedures with nothing to tell it by, so nothing can be in it. It is left out.',
    explains: ({ aspect, url, element }) =>
      ['slice', 'missed max', 'official missed max'].includes(aspect) &&
      url === pct('gfe-professional') &&
      element === 'Claim.procedure:other',
  },
  {
    id: 'types-by-slice',
    reason:
      'PCT types some choices by a required slice. A value of another type is refused either way: as a missing slice by the package, and as a wrong type here.',
    explains: ({ aspect, url, element }) =>
      aspect === 'official missed type' && url.startsWith(pct('')) && TYPED_BY_SLICE.test(element),
  },
];
