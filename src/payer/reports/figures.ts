import type { Determination } from './determinations.js';

/** `value` is null when the denominator is zero. A median has no numerator. */
export type Figure = Readonly<{
  id: string;
  /** The paragraph of 42 CFR 422.122(c). Absent for a figure that the rule does not ask for. */
  paragraph?: number;
  label: string;
  unit: 'percent' | 'hours';
  value: number | null;
  numerator: number | null;
  denominator: number;
}>;

export type Counts = Readonly<{ approved: number; partial: number; denied: number }>;

export type Figures = Readonly<{
  figures: readonly Figure[];
  outcomes: Readonly<{ standard: Counts; expedited: Counts }>;
  leftOut: Readonly<{ drugs: number; withdrawn: number; notRequired: number }>;
}>;

const HOUR_MS = 3_600_000;
const rounded = (value: number): number => Math.round(value * 100) / 100;

const isApproved = ({ outcome }: Determination): boolean => outcome === 'approved';
const isPartial = ({ outcome }: Determination): boolean => outcome === 'partial';
const isDenied = (each: Determination): boolean => each.outcome === 'denied' || isPartial(each);
const isOverturned = ({ appeal }: Determination): boolean => appeal === 'overturned';

function share(
  id: string,
  paragraph: number | undefined,
  label: string,
  among: readonly Determination[],
  test: (each: Determination) => boolean,
): Figure {
  const [numerator, denominator] = [among.filter(test).length, among.length];
  return {
    id,
    paragraph,
    label,
    unit: 'percent',
    numerator,
    denominator,
    value: denominator ? rounded((100 * numerator) / denominator) : null,
  };
}

function times(kind: string, paragraph: number, among: readonly Determination[]): Figure[] {
  const spans = Float64Array.from(
    among,
    ({ receivedAt, decidedAt }) => decidedAt.getTime() - receivedAt.getTime(),
  ).sort();
  const { length: denominator } = spans;
  const total = spans.reduce((sum, span) => sum + span / HOUR_MS, 0);
  const median = ((spans[(denominator - 1) >> 1] ?? 0) + (spans[denominator >> 1] ?? 0)) / 2 / HOUR_MS;
  const common = { paragraph, unit: 'hours', denominator } as const;
  return [
    {
      id: `${kind}-average-time`,
      ...common,
      label: `Average time to a decision, ${kind} requests`,
      numerator: rounded(total),
      value: denominator ? rounded(total / denominator) : null,
    },
    {
      id: `${kind}-median-time`,
      ...common,
      label: `Median time to a decision, ${kind} requests`,
      numerator: null,
      value: denominator ? rounded(median) : null,
    },
  ];
}

/** The figures of 42 CFR 422.122(c), and extra figures for other ways to read the rule. Pure. */
export function figuresOf(all: readonly Determination[]): Figures {
  const count = (among: readonly Determination[], wanted: string): number =>
    among.filter(({ outcome }) => outcome === wanted).length;
  const decided = all.filter((each) => isApproved(each) || isDenied(each));
  const standard = decided.filter((each) => !each.expedited);
  const expedited = decided.filter((each) => each.expedited);
  const counts = (among: readonly Determination[]): Counts => ({
    approved: count(among, 'approved'),
    partial: count(among, 'partial'),
    denied: count(among, 'denied'),
  });
  return {
    figures: [
      share('standard-approved', 2, 'Standard requests approved', standard, isApproved),
      share('standard-denied', 3, 'Standard requests denied, in whole or in part', standard, isDenied),
      share(
        'standard-approved-after-appeal',
        4,
        'Standard requests approved after appeal',
        standard,
        isOverturned,
      ),
      share(
        'extended-and-approved',
        5,
        'Requests whose review was extended, and which were approved',
        decided,
        (each) => each.extended && isApproved(each),
      ),
      share('expedited-approved', 6, 'Expedited requests approved', expedited, isApproved),
      share('expedited-denied', 7, 'Expedited requests denied, in whole or in part', expedited, isDenied),
      ...times('standard', 8, standard),
      ...times('expedited', 9, expedited),
      share('standard-partial', undefined, 'Standard requests approved in part', standard, isPartial),
      share('expedited-partial', undefined, 'Expedited requests approved in part', expedited, isPartial),
      share(
        'appeals-overturned',
        undefined,
        'Appealed standard requests that were then approved',
        standard.filter(({ appeal }) => appeal),
        isOverturned,
      ),
      share(
        'extended-approved',
        undefined,
        'Extended requests that were then approved',
        decided.filter(({ extended }) => extended),
        isApproved,
      ),
    ],
    outcomes: { standard: counts(standard), expedited: counts(expedited) },
    leftOut: {
      drugs: count(all, 'drug'),
      withdrawn: count(all, 'withdrawn'),
      notRequired: count(all, 'not-required'),
    },
  };
}
