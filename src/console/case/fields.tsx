// The parts that the case page's forms are made of. A refused form is shown again with what was typed.

import { type ComponentChildren, createContext, type VNode } from 'preact';
import { useContext } from 'preact/hooks';
import type { Verb } from '../../api/admin/events.js';
import type { Authorization } from '../../payer/authorizations/authorization.js';
import { PostForm } from '../parts.js';

export type Options = readonly (readonly [value: string, label: string])[];

/** The case that the forms are for, and as `draft` what was typed into a form that was just refused. */
export const FormsContext = createContext<Readonly<{ of?: Authorization; draft?: URLSearchParams }>>({});

/** What was typed into the refused form. It is set only inside that form. */
const DraftContext = createContext<URLSearchParams | undefined>(undefined);

type ActionProps = Readonly<{
  verb: Verb;
  label: string;
  confirm: string;
  tone?: string;
  hidden?: Readonly<Record<string, string | number>>;
  children?: ComponentChildren;
}>;

/** A button that opens a form. Only one of an item's forms is open at a time. */
export function Action({
  verb,
  label,
  confirm,
  tone = 'primary',
  hidden = {},
  children,
}: ActionProps): VNode {
  const { of, draft } = useContext(FormsContext);
  const form = `${verb} ${hidden.sequence ?? ''} ${label}`;
  const own = draft?.get('form') === form ? draft : undefined;
  return (
    <details class="action" name={`item-${hidden.sequence ?? 'all'}`} open={own !== undefined}>
      <summary class="button">{label}</summary>
      <PostForm
        class="panel"
        action={`/cases/${of?.id}/${verb}`}
        hidden={{ ...hidden, form, version: of?.version ?? 0 }}
      >
        <DraftContext.Provider value={own}>{children}</DraftContext.Provider>
        <div class="wide">
          <button type="submit" class={tone}>
            {confirm}
          </button>
        </div>
      </PostForm>
    </details>
  );
}

type Named = Readonly<{ label: string; name: string }>;

type InputProps = Named &
  Readonly<{
    type?: 'text' | 'date' | 'number';
    value?: string | number;
    min?: number;
    max?: number;
    step?: string;
    placeholder?: string;
    required?: boolean;
  }>;

export function Input({ label, name, value, type = 'text', ...rest }: InputProps): VNode {
  const typed = useContext(DraftContext)?.get(name);
  return (
    <label>
      {label}
      <input type={type as 'text'} name={name} value={typed ?? value} autocomplete="off" {...rest} />
    </label>
  );
}

export function Reason({ label, required }: Readonly<{ label: string; required?: boolean }>): VNode {
  const typed = useContext(DraftContext)?.get('reason');
  return (
    <label class="wide">
      {label}
      <textarea name="reason" rows={3} maxlength={4000} required={required} value={typed ?? ''} />
    </label>
  );
}

/** With `prompt`, nothing is chosen until the reviewer chooses. */
export function Select({
  label,
  name,
  options,
  prompt,
}: Named & Readonly<{ options: Options; prompt?: boolean }>): VNode {
  const chosen = useContext(DraftContext)?.get(name);
  return (
    <label>
      {label}
      <select name={name} required={prompt}>
        {prompt && <option value="">Choose…</option>}
        {options.map(([value, text]) => (
          <option key={value} value={value} selected={value === chosen}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );
}

export function Box({ label, name, value }: Named & Readonly<{ value: string }>): VNode {
  const checked = useContext(DraftContext)?.getAll(name).includes(value);
  return (
    <label class="box">
      <input type="checkbox" name={name} value={value} checked={checked} />
      {label}
    </label>
  );
}

export const CoverageConfirmed = (): VNode => (
  <Box label="I have confirmed coverage that the roster does not show" name="coverageConfirmed" value="yes" />
);
