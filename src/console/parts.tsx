import type { ComponentChildren, VNode } from 'preact';
import type { Tone } from './labels.js';
import { timeIn } from './labels.js';
import { usePage } from './page.js';

type Parent = Readonly<{ children?: ComponentChildren }>;

export const Badge = ({ tone, children }: Parent & Readonly<{ tone: Tone }>): VNode => (
  <span class={`badge ${tone}`}>{children}</span>
);

export function Card({
  title,
  aside,
  id,
  children,
}: Parent & Readonly<{ title: string; aside?: ComponentChildren; id?: string }>): VNode {
  return (
    <section class="card" id={id}>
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

/** Leaves out what has no value. */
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

/** A heading that starts with # is of a column of numbers. */
export function Table({
  label,
  heads,
  children,
}: Parent & Readonly<{ label: string; heads: readonly string[] }>): VNode {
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

/** @param action below the console's root */
export function PostForm({
  action,
  hidden = {},
  children,
  ...rest
}: Parent &
  Readonly<{ action: string; class?: string; hidden?: Readonly<Record<string, string | number>> }>): VNode {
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
