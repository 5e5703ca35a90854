import type { Bundle, Claim, ClaimCareTeam, ClaimSupportingInfo, Patient } from '@medplum/fhirtypes';
import { BundleReader, type Located } from '../../../fhir/bundle-reader.js';
import type { StoredRequest } from '../../../payer/authorizations/store.js';
import type { Readable } from '../../../profiles/tolerance/readable.js';
import { storedBundle } from '../../stored-request.js';

/** A validated PAS request or inquiry. */
export class RequestBundle extends BundleReader {
  readonly claim: Located<Claim>;
  readonly patient: Located<Patient>;
  /** By sequence. */
  readonly careTeam: ReadonlyMap<number, ClaimCareTeam>;
  /** By category, as `system|code`. */
  readonly information: ReadonlyMap<string, ClaimSupportingInfo>;

  /** The names of the elements whose values could not be read, and are left out. */
  readonly dropped: ReadonlySet<string>;

  constructor({ resource, dropped }: Readable<Bundle>) {
    super(resource);
    this.dropped = dropped;
    const [claim] = this.all('Claim');
    const patient = claim && this.followTo('Patient', claim.resource.patient, claim);
    if (!claim || !patient) throw new Error('A PAS Bundle passed validation without its Claim or Patient');
    this.claim = claim;
    this.patient = patient;
    const { careTeam = [], supportingInfo = [] } = claim.resource;
    this.careTeam = new Map(careTeam.map((member) => [member.sequence, member]));
    this.information = new Map(
      supportingInfo.flatMap((info) =>
        (info.category?.coding ?? []).map(({ system, code }) => [`${system}|${code}`, info]),
      ),
    );
  }

  /** A request that was validated when it came. */
  static stored(received: StoredRequest): RequestBundle {
    return new RequestBundle(storedBundle(received));
  }
}
