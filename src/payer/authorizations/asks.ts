import { addTo } from '../../platform/maps.js';
import { bare } from '../../validation/definitions/definition.js';
import type { Ask, Authorization, Need } from './authorization.js';
import type { Documentation, Evidence } from './request.js';

const keyOf = (sequence: number, need: Need): string =>
  `${sequence} ${need.kind === 'document' ? need.loinc : need.questionnaire} ${need.signed ?? false}`;

export const codeOfNeed = (need: Need): string =>
  need.kind === 'document' ? need.loinc : bare(need.questionnaire);

export const isFor = (sequence: number, { lines = [] }: Pick<Documentation, 'lines'>): boolean =>
  lines.length === 0 || lines.includes(sequence);

export function isMet(
  need: Need,
  sequence: number,
  { documentation }: Pick<Evidence, 'documentation'>,
): boolean {
  return documentation.some(
    (piece) =>
      !piece.withdrawn &&
      piece.about === codeOfNeed(need) &&
      isFor(sequence, piece) &&
      (!need.signed || piece.signed),
  );
}

/** Opens an ask for each new need of a pended item, and closes those that are no longer needed. */
export function reconcileAsks(
  { items, asks, version, changedAt }: Authorization,
  evidence?: Evidence,
): Ask[] {
  const wanted = new Map(
    items.flatMap(({ requested: { sequence }, decision }) =>
      (decision.outcome === 'pended' ? decision.needs : []).map((need) => [
        keyOf(sequence, need),
        { sequence, need },
      ]),
    ),
  );
  const all = asks.map((ask): Ask => {
    if (ask.status !== 'open' || wanted.delete(keyOf(ask.sequence, ask.need))) return ask;
    return { ...ask, status: evidence && isMet(ask.need, ask.sequence, evidence) ? 'answered' : 'withdrawn' };
  });
  for (const fresh of wanted.values())
    all.push({ number: all.length + 1, ...fresh, version, at: changedAt, status: 'open' });
  return all;
}

export function describeNeeds(needs: readonly Need[]): string {
  const wanted = needs.map((need) =>
    need.kind === 'document'
      ? `${need.name} (LOINC ${need.loinc})`
      : `the completed questionnaire ${need.questionnaire}`,
  );
  return `Please send${needs.some(({ signed }) => signed) ? ', digitally signed' : ''}: ${wanted.join('; ')}.`;
}

/** The asks of one kind (documents or forms) that one version made. The provider gets them as one Task. */
export type DocumentRequest = Readonly<{
  name: string;
  kind: Need['kind'];
  at: string;
  status: Ask['status'];
  asks: readonly Ask[];
}>;

/** The id of the Task that stands for a document request. */
export const documentRequestId = ({ id }: Pick<Authorization, 'id'>, name: string): string => `${id}-${name}`;

export function documentRequestsOf({ asks }: Pick<Authorization, 'asks'>): DocumentRequest[] {
  const groups = new Map<string, [Ask, ...Ask[]]>();
  for (const ask of asks) addTo(groups, `${ask.need.kind}s-${ask.version}`, ask);
  return [...groups].map(([name, members]) => {
    const status =
      (['open', 'answered'] as const).find((wanted) => members.some((ask) => ask.status === wanted)) ??
      'withdrawn';
    return {
      name,
      kind: members[0].need.kind,
      at: members[0].at,
      status,
      asks: members.filter((ask) => ask.status === status),
    };
  });
}
