import type { Balance, EstimatedLine } from './estimate.js';

/** A note for the member. `lines` is absent when the note concerns the whole estimate. */
export type Note = Readonly<{
  kind: 'disclaimer' | 'adjudication-note';
  text: string;
  lines?: readonly EstimatedLine[];
}>;

const DISCLAIMER: Note = {
  kind: 'disclaimer',
  text: "This is an estimate, not a bill or a promise of payment. It rests on the services that your provider expects to give and on the plan's records today. What you pay can change with the care that you get and with other claims.",
};

const MOST_NAMED = 3;

function named(names: readonly string[]): string {
  const distinct = [...new Set(names)].map((name) =>
    name.length > 60 ? `${[...name.slice(0, 120)].slice(0, 57).join('')}...` : name,
  );
  return (
    distinct.slice(0, MOST_NAMED).join('; ') +
    (distinct.length > MOST_NAMED ? ` and ${distinct.length - MOST_NAMED} more` : '')
  );
}

/** The disclaimer and the assumptions, in a member's words, the most important first. */
export function notesOn(
  lines: readonly EstimatedLine[],
  balances: readonly Balance[],
  missing: readonly string[],
): Note[] {
  const about = (
    test: (line: EstimatedLine) => unknown,
    write: (services: string, found: EstimatedLine[]) => string,
  ): Note[] => {
    const found = lines.filter(test);
    if (found.length === 0) return [];
    const services = named(found.map(({ line }) => line.description));
    return [{ kind: 'adjudication-note', lines: found, text: write(services, found) }];
  };
  const general = (holds: unknown, text: string): Note[] =>
    holds ? [{ kind: 'adjudication-note', text }] : [];
  return [
    DISCLAIMER,
    ...general(missing.length, `This estimate is not complete. No charges came from: ${named(missing)}.`),
    ...about(
      ({ authorization }) => authorization === 'needed',
      (services) =>
        `The plan must approve this before you get it (prior authorization): ${services}. The estimate assumes that it does.`,
    ),
    ...about(
      ({ tier, uncovered }) => tier === 'out' && !uncovered,
      (_, found) =>
        `Not in your plan's network: ${named(found.map(({ line }) => line.provider.name ?? 'a provider'))}. They may bill you for what the plan does not allow, which is counted here. Ask the plan about providers in the network, and about protection from surprise bills.`,
    ),
    ...[...new Set(lines.flatMap(({ uncovered }) => uncovered?.text ?? []))].flatMap((text) =>
      about(
        ({ uncovered }) => uncovered?.text === text,
        (services) => `Not covered: ${services}. ${text}`,
      ),
    ),
    ...about(
      ({ authorization }) => authorization === 'unknown',
      (services) => `Ask the plan whether it must approve this first: ${services}.`,
    ),
    ...general(
      balances.some(({ isKnown }) => !isKnown),
      'Where the plan has no record of what you have paid in a plan year, the estimate starts from zero.',
    ),
  ];
}
