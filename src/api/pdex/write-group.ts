import type { Coverage, Group, GroupMember, Identifier, Patient } from '@medplum/fhirtypes';
import { dayIn } from '../../fhir/dates.js';
import { coded, present } from '../../fhir/elements.js';
import { isObject, nonEmpty } from '../../fhir/json.js';
import type { Batch, BatchSummary } from '../../payer/batches/batches.js';
import { countIn } from '../../platform/maps.js';
import { MATCH_RESULTS, pdex } from '../../profiles/pdex/urls.js';
import { isFrom } from '../../profiles/releases.js';
import type { KickOff } from '../batches/kind.js';
import { ourPayer } from '../parties.js';
import type { PdexDeps } from './deps.js';
import { PAYER_MATCH, pdexVersion } from './guide.js';
import type { MemberBundle } from './read-members.js';

export const GROUP_NAMES = {
  match: 'MatchedMembers',
  nomatch: 'NonMatchedMembers',
  consentconstraint: 'ConsentConstrainedMembers',
} as const;
export type GroupKind = keyof typeof GROUP_NAMES;

export type MatchDetails = Readonly<{ requester: Identifier }>;
export type MatchBatch = Batch<MatchDetails & KickOff>;
export type GroupPlace = Readonly<{ result: GroupKind; patientId?: string }>;

const DISPLAYS: Readonly<Record<GroupKind, string>> = {
  match: 'Matched',
  nomatch: 'Not Matched',
  consentconstraint: 'Consent Constraint',
};

/** The payer's profile, then the provider's. */
const PROFILES: Readonly<Record<GroupKind, readonly [string, string]>> = {
  match: ['pdex-member-match-group', 'pdex-provider-member-match'],
  nomatch: ['pdex-member-no-match-group', 'pdex-provider-member-no-match'],
  consentconstraint: ['pdex-member-no-match-group', 'pdex-member-opt-out'],
};

/** The matched Group is there even when it is empty. */
export function groupsIn({ counts }: BatchSummary): GroupKind[] {
  return (Object.keys(GROUP_NAMES) as GroupKind[]).filter((result) => result === 'match' || counts[result]);
}

export const groupId = ({ id }: BatchSummary, result: GroupKind): string => `${id}-${result}`;

/**
 * The resource as it was sent, less what a contained resource may not have (pdex-150 to 152) and references
 * to that.
 */
function containable<T extends Patient | Coverage>({ meta = {}, contained, ...rest }: T): T {
  const { versionId, lastUpdated, security, ...kept } = meta;
  const unlink = (_key: string, value: unknown): unknown =>
    isObject(value) && String(value.reference).startsWith('#')
      ? { display: 'Contained in the request', ...value, reference: undefined }
      : value;
  return JSON.parse(
    JSON.stringify({ ...rest, meta: Object.keys(kept).length ? kept : undefined }, contained && unlink),
  );
}

/** Holds one copy of each contained resource. A resource gets a new id only if its own is missing or taken. */
class Copies {
  readonly byId = new Map<string, Patient | Coverage>();
  private readonly ids = new Map<string, string>();

  add(resource: Patient | Coverage): string {
    const copy = containable(resource);
    const text = JSON.stringify(copy);
    let id = this.ids.get(text);
    if (id === undefined) {
      id = copy.id;
      for (let number = this.byId.size + 1; !id || this.byId.has(id); number++) id = `submitted-${number}`;
      this.ids.set(text, id);
      this.byId.set(id, { ...copy, id });
    }
    return `#${id}`;
  }
}

export async function writeGroup(batch: MatchBatch, result: GroupKind, deps: PdexDeps): Promise<Group> {
  const { release, requester } = batch.details;
  const copies = new Copies();
  const rows: Readonly<{ copy: string; person: string; coverage?: Coverage; patientId?: string }>[] = [];
  const times = new Map<string, number>();
  for await (const items of deps.batches.pages<MemberBundle, GroupPlace>(batch, 500)) {
    for (const { input, result: placed } of items) {
      const { patient, coverage } = input;
      const person = JSON.stringify(patient);
      countIn(times, person, 1);
      if (patient && placed.result === result)
        rows.push({ copy: copies.add(patient), person, coverage, patientId: placed.patientId });
    }
  }
  const member = rows.map(({ copy, person, coverage, patientId }): GroupMember => {
    // Which of a patient's several coverages this is about (pdex-153).
    const several = isFrom('2.2', release) && coverage && (times.get(person) ?? 0) > 1;
    const extension = present([
      { url: pdex('base-ext-match-parameters'), valueReference: { reference: copy } },
      several && {
        url: pdex('base-ext-match-coverage'),
        valueReference: { reference: copies.add(coverage) },
      },
    ]);
    return { entity: { extension, reference: patientId ? `Patient/${patientId}` : copy } };
  });
  const code = coded(MATCH_RESULTS, result, DISPLAYS[result]);
  const id = groupId(batch, result);
  const start = dayIn(deps.plan.settings.time_zone, batch.created_at);
  return {
    resourceType: 'Group',
    id,
    meta: {
      lastUpdated: batch.finished_at?.toISOString(),
      profile: [`${pdex(PROFILES[result][batch.kind === PAYER_MATCH ? 0 : 1])}|${pdexVersion(release)}`],
    },
    contained: nonEmpty([...copies.byId.values()]),
    identifier: [{ system: `${deps.baseUrl}/identifiers/group`, value: id }],
    active: true,
    type: 'person',
    actual: true,
    code,
    quantity: member.length,
    managingEntity: ourPayer(deps),
    characteristic:
      result === 'match'
        ? [{ code, valueReference: { identifier: requester }, exclude: false, period: { start } }]
        : undefined,
    member: nonEmpty(member),
  };
}
