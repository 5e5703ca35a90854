import { FATES, HARMLESS, markerOf, SENSITIVE, TERMS } from './sharing-cases.js';

// This is docs/member-match.md and docs/security.md restated. It must not call the product, whose gate it judges.

const LONGEST_DAYS = { payer: 365, provider: 30 };

/** How much of a member a client may read now: 'sensitive', 'regular', or undefined for nothing. */
export function levelOf(client, member) {
  const permit = client.permits.get(member);
  if (!permit || permit.days > LONGEST_DAYS[client.role]) return undefined;
  if (member.flags.has(`${client.role}OptOut`)) return undefined;
  if (client.role === 'provider' && !client.inNetwork) return undefined;
  if (client.role === 'payer' && permit.terms === 'sensitive') return 'sensitive';
  return member.flags.has('sensitive') ? undefined : 'regular';
}

/** Records a match, and says whether the caller is given the member's Patient id. No flag is ever cleared. */
export function recordMatch(client, member, terms) {
  const { effect } = TERMS[terms];
  if (effect === 'ends') client.permits.delete(member);
  if (effect === 'grants') client.permits.set(member, { terms, days: 0 });
  return terms === 'absent' || (effect === 'grants' && levelOf(client, member) !== undefined);
}

/** An update that leaves the addition out does not undo it, as every request that was received counts. */
export const isSensitive = ({ addition, hasAddition }) => hasAddition && addition in SENSITIVE;

function toldOfAuthorization(authorization, client, level) {
  const { ref, member, fates, addition, hasAddition } = authorization;
  const added = hasAddition && (SENSITIVE[addition] ?? HARMLESS[addition]).item ? [{}] : [];
  const items = [...fates.map((fate) => FATES[fate]), ...added]
    .map((item, index) => ({ ...item, sequence: index + 1 }))
    .filter(({ denied }) => !denied || client.role === 'provider');
  if (items.length === 0 || (isSensitive(authorization) && level !== 'sensitive')) return [];
  const places = items.flatMap(({ sequence, ruling }) => [
    `service${sequence}`,
    ...(ruling ? [`reason${sequence}`] : []),
  ]);
  const freeText = level === 'sensitive' ? ['provider', ...places] : [];
  return {
    type: 'ExplanationOfBenefit',
    id: ref,
    member,
    level,
    items: items.map(({ sequence }) => sequence),
    secrets: [member.patientId, ref, ...freeText.map((place) => markerOf(authorization, place))],
  };
}

/** The resources that a client may be told of a member, each with exactly the secrets that it holds. */
export function toldOf(client, member) {
  const level = levelOf(client, member);
  const { patientId, id, given, subscriberId, authorizations } = member;
  if (!level) return [];
  return [
    { type: 'Patient', id: patientId, member, secrets: [patientId, id, given] },
    { type: 'Coverage', id: member.coverageId, member, secrets: [patientId, id, subscriberId] },
    ...authorizations.flatMap((authorization) => toldOfAuthorization(authorization, client, level)),
  ];
}

/** What is left of an earlier export when it is downloaded now. */
export const stillTold = (client, exported) =>
  exported.filter(({ member, level }) =>
    level === 'sensitive' ? levelOf(client, member) === level : levelOf(client, member),
  );

export const mayRead = (client, { sender }) => client === sender;
export const mayInquire = (client, { sender, colleague }) => client === sender || client === colleague;
