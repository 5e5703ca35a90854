import { scaleLinear } from 'd3-scale';
import type { VNode } from 'preact';
import type { Group } from '../payer/reports/cms.js';
import { numberOf } from './labels.js';

const [WIDTH, LABELS, ROW, AXIS] = [520, 128, 32, 22];

type Bar = Readonly<{
  label: string;
  parts: readonly Readonly<{ value: number; kind: string }>[];
  note: string;
}>;

type BarsProps = Readonly<{
  title: string;
  bars: readonly Bar[];
  most: number;
  unit: string;
  legend?: readonly (readonly [string, string])[];
}>;

/** Horizontal bars, stacked. The same numbers are in the table beside the chart. */
function Bars({ title, bars, most, unit, legend = [] }: BarsProps): VNode {
  const x = scaleLinear([0, most || 1], [LABELS, WIDTH - 84]).nice(4);
  const height = bars.length * ROW + AXIS;
  return (
    <figure class="chart">
      <figcaption>{title}</figcaption>
      <svg
        viewBox={`0 0 ${WIDTH} ${height}`}
        role="img"
        aria-label={`${title}. ${bars.map(({ label, note }) => `${label}: ${note}`).join('. ')}.`}
      >
        {x.ticks(4).map((tick) => (
          <g key={tick}>
            <line class="grid" x1={x(tick)} x2={x(tick)} y1={0} y2={height - AXIS} />
            <text class="tick" x={x(tick)} y={height - 6} text-anchor="middle">
              {numberOf(tick)}
              {unit}
            </text>
          </g>
        ))}
        {bars.map(({ label, parts, note }, row) => {
          const before = (count: number): number =>
            parts.slice(0, count).reduce((sum, { value }) => sum + value, 0);
          return (
            <g key={label} transform={`translate(0 ${row * ROW + 6})`}>
              <text x={LABELS - 8} y={14} text-anchor="end">
                {label}
              </text>
              {parts.map(({ value, kind }, index) => (
                <rect key={kind} class={kind} x={x(before(index))} width={x(value) - LABELS} height={20} />
              ))}
              <text x={x(before(parts.length)) + 6} y={14}>
                {note}
              </text>
            </g>
          );
        })}
      </svg>
      {legend.length > 0 && (
        <p class="legend">
          {legend.map(([kind, name]) => (
            <span key={kind} class={kind}>
              {name}
            </span>
          ))}
        </p>
      )}
    </figure>
  );
}

const KINDS = [
  ['standard', 'Standard'],
  ['expedited', 'Expedited'],
] as const;
const OUTCOMES = [
  ['approved', 'Approved'],
  ['partial', 'Approved in part'],
  ['denied', 'Denied'],
] as const;

export function Charts({ group: { outcomes, figures } }: Readonly<{ group: Group }>): VNode {
  const shares = KINDS.map(([kind, label]): Bar => {
    const total = OUTCOMES.reduce((sum, [outcome]) => sum + outcomes[kind][outcome], 0);
    return {
      label,
      note: total ? `of ${numberOf(total)}` : 'none',
      parts: OUTCOMES.map(([outcome]) => ({
        kind: outcome,
        value: (100 * outcomes[kind][outcome]) / (total || 1),
      })),
    };
  });
  const times = KINDS.flatMap(([kind, label]) =>
    ['median', 'average'].map((measure): Bar => {
      const value = figures.find(({ id }) => id === `${kind}-${measure}-time`)?.value ?? null;
      return {
        label: `${label}, ${measure}`,
        note: value === null ? 'none' : `${numberOf(value)} h`,
        parts: [{ kind: 'time', value: value ?? 0 }],
      };
    }),
  );
  const longest = Math.max(1, ...times.map(({ parts }) => parts[0]?.value ?? 0));
  return (
    <div class="charts">
      <Bars title="First decisions" bars={shares} most={100} unit="%" legend={OUTCOMES} />
      <Bars title="Time to a decision" bars={times} most={longest} unit=" h" />
    </div>
  );
}
