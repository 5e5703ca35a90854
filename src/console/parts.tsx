import type { ComponentChildren, VNode } from 'preact';
import { type Tone, timeIn } from './labels.js';
import { usePage } from './page.js';

type Parent = Readonly<{ children?: ComponentChildren }>;

export const Badge = ({ tone, children }: Parent & Readonly<{ tone: Tone }>): VNode => (
  <span class={`badge ${tone}`}>{children}</span>
);

type CardProps = Parent & Readonly<{ title: string; aside?: ComponentChildren }>;

export function Card({ title, aside, children }: CardProps): VNode {
  return (
    <section class="card">
      <div class="card-head">
        <h2>{title}</h2>
        {aside}
      </div>
      {children}
    </section>
  );
}

export const Empty = ({ children }: Parent): VNode => <p class="empty">{children}</p>;

export function Time({ at }: Readonly<{ at: Date | string }>): VNode {
  const { timeZone, now } = usePage();
  return <time datetime={new Date(at).toISOString()}>{timeIn(timeZone, new Date(at), now)}</time>;
}

export const TimeCell = ({ at }: Readonly<{ at?: Date | string | null }>): VNode => (
  <td class="nowrap">{at && <Time at={at} />}</td>
);

/** A list of names and values. A name with no value is left out. */
export function Facts({ of }: Readonly<{ of: Readonly<Record<string, ComponentChildren>> }>): VNode {
  return (
    <dl class="facts">
      {Object.entries(of)
        .filter(([, value]) => value || value === 0)
        .map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}

type TableProps = Readonly<{ label: string; heads: readonly string[]; none?: string; children: VNode[] }>;

/** A heading that starts with # is that of a column of numbers. The text `none` replaces a table with no rows. */
export function Table({ label, heads, none, children }: TableProps): VNode {
  if (none && children.length === 0) return <Empty>{none}</Empty>;
  return (
    <section class="scroll" aria-label={`${label} table`} tabindex={0}>
      <table>
        <thead>
          <tr>
            {heads.map((head) => (
              <th key={head} scope="col" class={head.startsWith('#') ? 'number' : undefined}>
                {head.replace('#', '')}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </section>
  );
}

type PostFormProps = Parent &
  Readonly<{ action: string; class?: string; hidden?: Readonly<Record<string, string | number>> }>;

/** @param action a path below the console's root */
export function PostForm({ action, hidden = {}, children, ...rest }: PostFormProps): VNode {
  const { root, csrf } = usePage();
  return (
    <form method="post" action={root + action} {...rest}>
      {Object.entries({ csrf, ...hidden }).map(([name, value]) => (
        <input key={name} type="hidden" name={name} value={value} />
      ))}
      {children}
    </form>
  );
}

export type Flash = Readonly<{ isFault: boolean; text: string; typed?: string }>;

export function Message({ flash }: Readonly<{ flash?: Flash }>): VNode | null {
  return flash ? (
    <div class={`message ${flash.isFault ? 'bad' : 'good'}`} role={flash.isFault ? 'alert' : 'status'}>
      {flash.text}
      {flash.typed && <p class="prose">You wrote: {flash.typed}</p>}
    </div>
  ) : null;
}

/** What a redirect says was done. Only the page's own sentences can show, whatever the URL holds. */
export function doneIn(
  form: URLSearchParams,
  sentences: Readonly<Record<string, string>>,
): Flash | undefined {
  const [, text] = Object.entries(sentences).find(([name]) => name === form.get('done')) ?? [];
  return text ? { isFault: false, text } : undefined;
}
