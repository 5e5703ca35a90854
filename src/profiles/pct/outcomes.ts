import { type Elements, is, type ProfileRules, type ProfileSet, profile, under } from '../notation.js';
import { pct } from './urls.js';

/** The words that the guide fixes for an estimate that goes only to the patient. */
const SENT_TO_PATIENT =
  'AEOB processing is complete, the AEOB will be sent directly to the patient. No AEOB will be returned to the submitter.';

const outcome = (severity: string, more: Elements = {}): ProfileRules =>
  profile('OperationOutcome', under('issue', { severity: is(severity), code: is('processing'), ...more }));

export const OUTCOMES: ProfileSet = {
  [pct('gfe-validation-error')]: outcome('error'),
  [pct('aeob-adjudication-error')]: outcome('error', { diagnostics: '1..' }),
  [pct('aeob-complete')]: outcome('information', { diagnostics: is(SENT_TO_PATIENT) }),
};
