import type { Content } from '../validation/definitions/library.js';
import { BACKPORT_1_1 } from './backport/subscriptions.js';
import { PAS_FOR_CDEX, US_CORE_FOR_CDEX } from './cdex/borrowed.js';
import { CDEX_2_1 } from './cdex/v2-1.js';
import { CRD_2_0 } from './crd/v2-0.js';
import { CRD_2_1 } from './crd/v2-1.js';
import { CRD_2_2 } from './crd/v2-2.js';
import { DTR_2_0, DTR_2_1, DTR_2_2 } from './dtr/versions.js';
import { HREX_1_0 } from './hrex/v1-0.js';
import { HREX_1_1, HREX_1_2 } from './hrex/v1-1.js';
import type { RuleSet } from './notation.js';
import { PAS_2_0 } from './pas/v2-0.js';
import { PAS_2_1 } from './pas/v2-1.js';
import { PAS_2_2 } from './pas/v2-2.js';
import { PCT_1_1, PCT_1_1_STANDALONE, PCT_2_0 } from './pct/versions.js';
import { PDEX_2_0, PDEX_2_1, PDEX_2_2 } from './pdex/versions.js';
import { toContent } from './rule-set.js';
import { SDC_3 } from './sdc/v3.js';
import { CLINICAL_3 } from './us-core/clinical.js';
import { US_CORE_3 } from './us-core/v3.js';
import { US_CORE_7 } from './us-core/v7.js';

/** A release is a set of guide versions that are used together. Each has its own URL prefix. */
export const RELEASES = ['2.0', '2.1', '2.2'] as const;
export type Release = (typeof RELEASES)[number];

/** For what a release introduced, so that the releases after it keep that. */
export const isFrom = (first: Release, release: Release): boolean =>
  RELEASES.indexOf(release) >= RELEASES.indexOf(first);

export const DEFAULT_RELEASE: Release = '2.1';

export const PAS_VERSION: Readonly<Record<Release, string>> = {
  '2.0': PAS_2_0.version,
  '2.1': PAS_2_1.version,
  '2.2': PAS_2_2.version,
};

export const PCT_VERSION: Readonly<Record<Release, string>> = {
  '2.0': PCT_1_1.version,
  '2.1': PCT_1_1.version,
  '2.2': PCT_2_0.version,
};

const RULE_SETS: Readonly<Record<Release, readonly RuleSet[]>> = {
  '2.0': [
    US_CORE_3,
    CLINICAL_3,
    SDC_3,
    BACKPORT_1_1,
    HREX_1_0,
    CRD_2_0,
    DTR_2_0,
    PAS_2_0,
    PDEX_2_0,
    CDEX_2_1,
    US_CORE_FOR_CDEX,
    PCT_1_1,
  ],
  '2.1': [
    US_CORE_7,
    SDC_3,
    BACKPORT_1_1,
    HREX_1_1,
    CRD_2_1,
    DTR_2_1,
    PAS_2_1,
    PDEX_2_1,
    CDEX_2_1,
    PCT_1_1_STANDALONE,
  ],
  '2.2': [
    US_CORE_7,
    SDC_3,
    BACKPORT_1_1,
    HREX_1_2,
    CRD_2_2,
    DTR_2_2,
    PAS_2_2,
    PDEX_2_2,
    CDEX_2_1,
    PAS_FOR_CDEX,
    PCT_2_0,
  ],
};

export function builtInContent(release: Release): Content[] {
  return toContent(RULE_SETS[release]);
}

/** Every release, starting with the given one. */
export function startingWith(first: Release): Release[] {
  return [first, ...RELEASES.filter((release) => release !== first)];
}
