import type { VNode } from 'preact';
import type { Authorization, VersionCause } from '../../payer/authorizations/authorization.js';
import { GROUND_NAMES, type Ground } from '../../payer/settings/line-rules.js';
import { grantOf, groundOf, STATUSES } from '../labels.js';
import { Card, Time } from '../parts.js';
import type { CaseFile } from './file.js';
import { CORRECTIONS } from './history.js';

type TimelineEntry = Readonly<{ at: string; title: string; lines: readonly string[] }>;

const TITLES: Readonly<Record<VersionCause, string>> = {
  submitted: 'Request received',
  updated: 'Updated by the provider',
  cancelled: 'Cancelled by the provider',
  documented: 'Review resumed',
  decided: 'Reviewed',
  extended: 'Time extended',
  expedited: 'Expedited',
  appealed: 'Appeal recorded',
  'appeal-received': 'Appeal received',
  imported: 'Imported',
  ...CORRECTIONS,
};

function changesIn(
  { cause, items, clock, rejection, changedAt }: Authorization,
  before: Authorization | undefined,
): string[] {
  const { days, ground, by, reason: why } = clock.extensions.at(-1) ?? {};
  if (rejection) return [rejection.text];
  if (cause === 'extended')
    return [`By ${by}, for ${days} days. ${GROUND_NAMES[ground as Ground]}.${why ? ` ${why}` : ''}`];
  if (cause === 'expedited') return [`By ${clock.expeditedBy}.`];
  return items.flatMap(({ requested: { sequence }, decision, appeals, corrections, openAppeal }) => {
    const appeal = appeals?.findLast(({ at }) => at === changedAt);
    if (appeal) return [`Item ${sequence}: ${appeal.outcome} by ${appeal.reviewer.name}.`];
    const correction = corrections?.findLast(({ at }) => at === changedAt);
    if (correction) return [`Item ${sequence}: by ${correction.reviewer.name}. ${correction.reason}`];
    const { decision: earlier, openAppeal: wasOpen } =
      before?.items.find(({ requested }) => requested.sequence === sequence) ?? {};
    if (openAppeal && openAppeal.dueAt !== wasOpen?.dueAt)
      return [`Item ${sequence}: ${openAppeal.expedited ? 'expedited' : 'standard'} appeal.`];
    if (wasOpen && !openAppeal) return [`Item ${sequence}: the appeal was withdrawn.`];
    const who = cause === 'decided' ? ` by ${decision.basis.reviewer?.name}` : '';
    const what =
      decision.outcome === 'pended' && decision.needs.length
        ? 'documents asked for'
        : STATUSES[decision.outcome][0].toLowerCase();
    const ground = groundOf(decision);
    const terms = [grantOf(decision), ground]
      .flatMap((text) => (text ? [` ${text.replace(/^q/, 'Q')}.`] : []))
      .join('');
    const reason = ground && 'reason' in decision ? ` ${decision.reason.text}` : '';
    return JSON.stringify(earlier) === JSON.stringify(decision)
      ? []
      : [`Item ${sequence}: ${what}${who}.${terms}${reason}`];
  });
}

export function Timeline({ file: { versions, attachments, tasks } }: Readonly<{ file: CaseFile }>): VNode {
  const entries: TimelineEntry[] = [
    ...attachments.map(({ receivedAt: at, documents: { length }, final }) => ({
      at,
      title: `${length} ${length === 1 ? 'document' : 'documents'} received`,
      lines: final ? [] : ['More is to come.'],
    })),
    ...versions.map((version, index) => ({
      at: version.changedAt,
      title: TITLES[version.cause],
      lines: changesIn(version, versions[index - 1]),
    })),
    ...tasks
      .filter(({ closed, status }) => !closed && status !== 'requested')
      .map(({ changedAt, status, progress }) => ({
        at: changedAt.toISOString(),
        title: `The provider marked the request for documents ${status}`,
        lines: progress.statusReason?.text ? [progress.statusReason.text] : [],
      })),
  ];
  return (
    <Card title="Timeline">
      <ol class="timeline">
        {entries
          .sort((a, b) => a.at.localeCompare(b.at))
          .reverse()
          .map(({ at, title, lines }) => (
            <li key={at + title}>
              <strong>{title}</strong>
              <small>
                <Time at={at} />
              </small>
              {lines.map((line) => (
                <p key={line}>{line}</p>
              ))}
            </li>
          ))}
      </ol>
    </Card>
  );
}
