import { PAS_FOR_CDEX, US_CORE_FOR_CDEX } from '../../src/profiles/cdex/borrowed.js';
import { CDEX_PACKAGE, PAS_PACKAGES, PCT_PACKAGES } from '../support/shared.js';

const BACKPORT = { id: 'uv.subscriptions-backport.r4-1.1.0' };
const CDEX = { id: CDEX_PACKAGE, whole: true };

/** PCT's definitions and examples for coordination among providers, and for notices, which no operation here takes. */
const BEYOND_GFE_SUBMIT =
  /task|subscription|coordination|information-bundle|gfe-documentreference|service-?location|plannedServicePeriod/i;
const pctOf = (release) => ({ id: PCT_PACKAGES[release], whole: true, except: BEYOND_GFE_SUBMIT });

/**
 * The official packages that each release is held to. Of a `whole` package, every definition must be built in and
 * every example must pass, `except` those so named. Of the others, only what is built in or is reached from it counts. `basesIn` names the package of a guide's base profiles, where the release has another version.
 */
export const GUIDES = {
  '2.0': [
    { id: 'uv.sdc-3.0.0' },
    { id: 'us.core-3.1.1' },
    BACKPORT,
    { id: 'us.davinci-crd-2.0.1' },
    { id: 'us.davinci-dtr-2.0.1' },
    { id: 'us.davinci-hrex-1.0.0' },
    { id: 'us.davinci-pdex-2.0.0' },
    { id: PAS_PACKAGES['2.0'], whole: true },
    CDEX,
    pctOf('2.0'),
  ],
  '2.1': [
    { id: 'uv.sdc-3.0.0' },
    { id: 'us.core-7.0.0' },
    BACKPORT,
    { id: 'us.davinci-crd-2.1.0' },
    { id: 'us.davinci-dtr-2.1.0' },
    { id: 'us.davinci-hrex-1.1.0' },
    { id: 'us.davinci-pdex-2.1.0' },
    { id: PAS_PACKAGES['2.1'], whole: true },
    CDEX,
    { ...pctOf('2.1'), basesIn: 'us.davinci-hrex-1.0.0' },
  ],
  '2.2': [
    { id: 'uv.sdc-3.0.0' },
    { id: 'us.core-7.0.0' },
    BACKPORT,
    { id: 'us.davinci-crd-2.2.1' },
    { id: 'us.davinci-dtr-2.2.0' },
    { id: 'us.davinci-hrex-1.2.0' },
    { id: 'us.davinci-pdex-2.2.0' },
    { id: PAS_PACKAGES['2.2'], whole: true },
    CDEX,
    pctOf('2.2'),
  ],
};

/** The definitions that a release takes from another version of one of its guides, which CDex depends on. */
export const BORROWED = {
  '2.0': [{ id: 'us.core-7.0.0', urls: Object.keys(US_CORE_FOR_CDEX.sheets) }],
  '2.1': [],
  '2.2': [{ id: PAS_PACKAGES['2.1'], urls: Object.keys(PAS_FOR_CDEX.sheets) }],
};
