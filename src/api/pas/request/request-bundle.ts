import type { Bundle, Claim, Patient } from '@medplum/fhirtypes';
import { BundleReader, type Located } from '../../fhir/bundle-reader.js';

/** A validated PAS request or inquiry. */
export class RequestBundle extends BundleReader {
  readonly claim: Located<Claim>;
  readonly patient: Located<Patient>;

  constructor(bundle: Bundle) {
    super(bundle);
    const [claim] = this.all('Claim');
    const patient = claim && this.followTo('Patient', claim.resource.patient, claim);
    if (!claim || !patient) throw new Error('A PAS Bundle passed validation without its Claim or Patient');
    this.claim = claim;
    this.patient = patient;
  }
}
