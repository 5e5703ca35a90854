// The units in which quantities are asked for and limited, as policies, UCUM and X12 element 673 write them.

/** `size` is in the smallest unit of its kind. */
type Unit = Readonly<{ kind: string; size: number }>;

const SPELLINGS: readonly (readonly [kind: string, size: number, names: string])[] = [
  ['unit', 1, 'unit un fl u 1 each ea'],
  ['visit', 1, 'visit vs session encounter'],
  ['day', 1, 'day d dy'],
  ['day', 7, 'week wk'],
  ['month', 1, 'month mo mn'],
  ['minute', 1, 'minute min'],
  ['minute', 60, 'hour h hr hs'],
  ['microgram', 1, 'microgram mcg ug'],
  ['microgram', 1000, 'milligram mg'],
  ['microgram', 1_000_000, 'gram g gm'],
  ['milliliter', 1, 'milliliter ml cc'],
  ['milliliter', 1000, 'liter l'],
];

const UNITS: ReadonlyMap<string, Unit> = new Map(
  SPELLINGS.flatMap(([kind, size, names]) => names.split(' ').map((name) => [name, { kind, size }] as const)),
);

/** The kinds that measure something, so that a number of them is not a number of billing units. */
const MEASURES: readonly string[] = ['minute', 'microgram', 'milliliter'];

/** Reads `visits`, `{visit}` or `15 minutes`. A word that is not known is a kind of its own. */
function unitOf(written: string): Unit {
  const text = written
    .slice(0, 60)
    .toLowerCase()
    .replace(/[{}]|\(s\)/g, '')
    .trim();
  const [, times = '1', name = text] = /^([1-9]\d*)[\s.-]*([a-z]+)(?: units?)?$/.exec(text) ?? [];
  const singular = name.replace(/s$/, '');
  const { kind, size } = UNITS.get(name) ?? UNITS.get(singular) ?? { kind: singular, size: 1 };
  return { kind, size: size * Number(times) };
}

export const isDays = (unit: string | undefined): boolean =>
  unit !== undefined && factorOf('days', unit) === 1 && unitOf(unit).kind === 'day';

/**
 * How many of a policy's unit make one of a request's, or undefined if they cannot be compared. A request without a
 * unit, or in plain units, is in the policy's. A policy without one counts billing units.
 */
export function factorOf(requested: string | undefined, stated: string | undefined): number | undefined {
  if (requested === undefined) return 1;
  const [from, to] = [unitOf(requested), unitOf(stated ?? 'unit')];
  if (from.kind === to.kind) return from.size / to.size;
  if (from.kind === 'unit') return from.size;
  return to.kind === 'unit' && from.size === 1 && !MEASURES.includes(from.kind) ? 1 : undefined;
}

/** Whether a text is a unit of the table above, and so says nothing else. */
export const isKnownUnit = (written: string): boolean =>
  written.length < 20 && SPELLINGS.some(([kind]) => kind === unitOf(written).kind);
