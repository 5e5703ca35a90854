import { type Elements, holds, to } from '../notation.js';
import { COVERAGE_INFORMATION, crd } from './urls.js';

export const patient = to(crd('patient'));
export const encounter = to(crd('encounter'));

export const coverageInfo: Elements = {
  'extension:Coverage-Information': holds('0..*', COVERAGE_INFORMATION),
};

/** The extension that holds a coded payload, under the URL that a release gives it. */
export const codedPayload = (url: string): Elements => ({
  'payload.extension:codeableConcept': holds('1..1', url),
});
