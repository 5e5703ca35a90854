import { cdex } from '../../src/profiles/cdex/urls.js';
import { CDEX_PACKAGE, example } from '../support/shared.js';
import { faultsIn } from './faults.js';

/** No example or mutation has a parameter from after CDex 2.1.0. */
export function submissionFaults({ ours }) {
  const body = example(CDEX_PACKAGE, 'Parameters-cdex-parameters-example3');
  body.parameter.push({ name: 'AdminRefNumber', valueIdentifier: { value: 'A1' } });
  return faultsIn(body, ours, { profiles: [cdex('cdex-parameters-submit-attachment')], asReceiver: true });
}
