import { fileURLToPath } from 'node:url';

/**
 * The official packages that HAPI is given for each release. A canonical without a version
 * means the last package that defines it, so a release's own US Core follows the older ones.
 */
export const PACKAGES = {
  '2.0': [
    'us.core-3.1.1',
    'uv.subscriptions-backport.r4-1.1.0',
    'us.davinci-hrex-1.0.0',
    'us.davinci-crd-2.0.0',
    'us.davinci-pas-2.0.1',
    'us.davinci-pdex-2.0.0',
    'uv.sdc-3.0.0',
    'us.davinci-dtr-2.0.1',
    'us.davinci-cdex-2.1.0',
  ],
  2.1: [
    'us.core-3.1.1',
    'us.core-6.1.0',
    'us.core-7.0.0',
    'us.carin-bb-2.1.0',
    'uv.sdc-3.0.0',
    'uv.subscriptions-backport.r4-1.1.0',
    'us.davinci-hrex-1.1.0',
    'us.davinci-crd-2.0.0',
    'us.davinci-pas-2.1.0',
    'us.davinci-pdex-2.1.0',
    'us.davinci-dtr-2.1.0',
    'us.davinci-cdex-2.1.0',
  ],
  2.2: [
    'us.core-3.1.1',
    'us.core-6.1.0',
    'us.core-7.0.0',
    'us.carin-bb-2.1.0',
    'uv.sdc-4.0.0',
    'uv.subscriptions-backport.r4-1.1.0',
    'us.davinci-hrex-1.1.0',
    'us.davinci-hrex-1.2.0',
    'us.davinci-cdex-2.1.0',
    'us.davinci-crd-2.2.1',
    'us.davinci-pas-2.2.1',
    'us.davinci-pdex-2.2.0',
    'us.davinci-dtr-2.2.0',
  ],
};

/** Our own minimal definitions, for what a guide refers to and no package here has. */
const STAND_INS = ['claim-encounter', 'data-absent-reason'];

const near = (path) => fileURLToPath(new URL(path, import.meta.url));

export const archiveOf = (id) => near(`../../../shared/ig/hl7.fhir.${id}.tgz`);

const filesOf = (standIns, ids) => [
  ...standIns.map((name) => near(`stand-ins/${name}.json`)),
  ...ids.map(archiveOf),
];

export const packagesOf = (release) => filesOf(STAND_INS, PACKAGES[release]);

/** PAS 2.1.0 names CRD 2.0.0, so the CRD 2.1.0 that is served beside it is judged apart. */
export const crdFilesOf = (release) =>
  release === '2.1'
    ? filesOf(STAND_INS, [
        'us.core-3.1.1',
        'us.core-6.1.0',
        'us.core-7.0.0',
        'uv.sdc-3.0.0',
        'us.davinci-hrex-1.1.0',
        'us.davinci-crd-2.1.0',
      ])
    : packagesOf(release);

const PCT_1_1 = filesOf([], ['us.core-3.1.1', 'us.davinci-hrex-1.0.0', 'us.davinci-pct-1.1.0']);

/** PCT is judged apart, with its own dependencies: HAPI cannot derive 1.1.0's snapshots beside a later HRex. */
export const PCT_FILES = {
  '2.0': PCT_1_1,
  2.1: PCT_1_1,
  2.2: filesOf(
    ['coverage-kind', 'data-absent-reason-5.2.0', 'identifier-types'],
    ['us.core-3.1.1', 'us.core-7.0.0', 'us.davinci-hrex-1.1.0', 'us.davinci-pct-2.0.1'],
  ),
};
