import { INLINE_ELM } from '../../payer/forms/form.js';
import { CRD } from '../../profiles/crd/urls.js';
import { DTR } from '../../profiles/dtr/urls.js';
import type { Release } from '../../profiles/releases.js';
import type { Access } from '../http/operation.js';

/** How the releases differ. */
export type Dialect = Readonly<{
  version: string;
  bundleName: string;
  outcomeName: string;
  /** A value set with this many codes or more goes unexpanded (oper-15). */
  expandBelow: number;
  coverageLink: 'qr-context' | 'qr-coverage';
  origin: 'auto' | 'auto-server';
  useSystem: string;
  inlineElm: string;
  /** Canonicals narrow the result, and a coverage that is not known is refused (spec-130). */
  strict: boolean;
}>;

const V2_0: Dialect = {
  version: '2.0.1',
  bundleName: 'PackageBundle',
  outcomeName: 'operationOutcome',
  expandBelow: Number.POSITIVE_INFINITY,
  coverageLink: 'qr-context',
  origin: 'auto',
  useSystem: `${CRD}/CodeSystem/temp`,
  inlineElm: 'http://hl7.org/fhir/us/ecr/StructureDefinition/us-ph-alternative-expression-extension',
  strict: false,
};
const V2_1: Dialect = { ...V2_0, version: '2.1.0', expandBelow: 40, inlineElm: INLINE_ELM };
const V2_2: Dialect = {
  ...V2_1,
  version: '2.2.0',
  bundleName: 'packagebundle',
  outcomeName: 'outcome',
  coverageLink: 'qr-coverage',
  origin: 'auto-server',
  useSystem: `${CRD}/CodeSystem/coverage-information-codes`,
  strict: true,
};

export const DIALECTS: Readonly<Record<Release, Dialect>> = { '2.0': V2_0, '2.1': V2_1, '2.2': V2_2 };

export const dtrGuide = (release: Release): string =>
  `${DTR}/ImplementationGuide/hl7.fhir.us.davinci-dtr|${DIALECTS[release].version}`;

export const FOR_APPS: Access = {
  roles: ['provider'],
  scopes: ['system/Questionnaire.r', 'system/Questionnaire.s'],
};
