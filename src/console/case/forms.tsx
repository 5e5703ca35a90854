import { type ComponentChildren, createContext, type VNode } from 'preact';
import { useContext } from 'preact/hooks';
import type { Verb } from '../../api/admin/events.js';
import type { Authorization, Item } from '../../payer/authorizations/authorization.js';
import { GROUNDS, type Ground, LONGEST_EXTENSION_DAYS } from '../../payer/authorizations/clock.js';
import { may } from '../../payer/staff/roles.js';
import { GROUNDS_OF_DENIAL } from '../labels.js';
import { usePage } from '../page.js';
import { PostForm } from '../parts.js';
import type { CaseDeps } from './deps.js';

type Options = readonly (readonly [value: string, label: string])[];

/** What a reviewer can pick when asking for more. */
export type Choices = Readonly<{ forms: Options; approvalDays: number }>;

const USUAL_DOCUMENTS: Options = [
  ['34117-2', 'History and physical note'],
  ['11506-3', 'Progress note'],
  ['11488-4', 'Consult note'],
  ['11502-2', 'Laboratory report'],
  ['18748-4', 'Imaging report'],
  ['18842-5', 'Discharge summary'],
];

export function choicesFor({ forms, plan }: CaseDeps): Choices {
  return {
    forms: forms.current
      .map(({ questionnaire: { url, title = url } }) => [url, title] as const)
      .filter(([url], index, all) => all.findIndex(([other]) => other === url) === index),
    approvalDays: plan.settings.approval_days,
  };
}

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
function Action({ verb, label, confirm, tone = 'primary', hidden = {}, children }: ActionProps): VNode {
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

function Input({ label, name, value, type = 'text', ...rest }: InputProps): VNode {
  const typed = useContext(DraftContext)?.get(name);
  return (
    <label>
      {label}
      <input type={type as 'text'} name={name} value={typed ?? value} autocomplete="off" {...rest} />
    </label>
  );
}

function Reason({ label, required }: Readonly<{ label: string; required?: boolean }>): VNode {
  const typed = useContext(DraftContext)?.get('reason');
  return (
    <label class="wide">
      {label}
      <textarea name="reason" rows={3} maxlength={4000} required={required} value={typed ?? ''} />
    </label>
  );
}

/** With `prompt`, nothing is chosen until the reviewer chooses. */
function Select({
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

function Box({ label, name, value }: Named & Readonly<{ value: string }>): VNode {
  const checked = useContext(DraftContext)?.getAll(name).includes(value);
  return (
    <label class="box">
      <input type="checkbox" name={name} value={value} checked={checked} />
      {label}
    </label>
  );
}

function Grounds({ required }: Readonly<{ required?: boolean }>): VNode {
  const { staff } = usePage();
  const isDirector = staff && may(staff, 'denyMedically');
  const grounds = Object.entries(GROUNDS_OF_DENIAL).filter(
    ([ground]) => isDirector || ground !== 'not-necessary',
  );
  return (
    <>
      <Select
        label="Grounds"
        name="ground"
        prompt={required}
        options={required ? grounds : [['', 'None: nothing is refused'], ...grounds]}
      />
      {!isDirector && <p class="hint wide">For medical grounds, assign the case to a medical director.</p>}
    </>
  );
}

export function DecisionForms({
  item: { requested, decision },
  choices,
}: Readonly<{ item: Item; choices: Choices }>): VNode {
  const { sequence, quantity, start, end } = requested;
  const on = (outcome: string) => ({ verb: 'decision', hidden: { sequence, outcome } }) as const;
  const needs = decision.outcome === 'pended' ? decision.needs : [];
  const asked = needs.flatMap((need) => (need.kind === 'document' ? [[need.loinc, need.name] as const] : []));
  return (
    <div class="actions">
      <Action {...on('approved')} label="Approve" confirm={`Approve item ${sequence}`}>
        <p class="hint wide">
          As requested{end ? '' : `, for ${choices.approvalDays} days from ${start ? 'its start' : 'today'}`}.
          To approve anything else, choose Modify.
        </p>
      </Action>
      <Action {...on('approved')} label="Modify" confirm={`Approve item ${sequence} with changes`}>
        <Input label="Quantity" name="quantity" type="number" min={0} step="any" value={quantity} />
        <Input label="From" name="start" type="date" value={start} />
        <Input label="To" name="end" type="date" value={end} />
        <Input label="Another service (CPT or HCPCS)" name="service" />
        <Grounds />
        <Reason label="If this is less than was asked: the reason, which the provider reads" />
      </Action>
      <Action {...on('denied')} label="Deny" confirm={`Deny item ${sequence}`} tone="danger">
        <Grounds required />
        <Reason label="The specific reason, which the provider reads" required />
      </Action>
      <Action {...on('more-information')} label="Ask for documents" confirm="Send the request">
        <fieldset class="wide boxes">
          <legend>Documents{needs.length > 0 && ' (these replace what was asked for before)'}</legend>
          {[...new Map([...USUAL_DOCUMENTS, ...asked])].map(([code, name]) => (
            <Box key={code} label={name} name="document" value={`${code} ${name}`} />
          ))}
        </fieldset>
        <Input label="Another, by LOINC code" name="loinc" placeholder="11504-8" />
        <Input label="Its name" name="name" />
        <Select label="Questionnaire" name="questionnaire" options={[['', 'None'], ...choices.forms]} />
        <Reason label="Note to the provider" />
        <Box label="Must be digitally signed" name="signed" value="yes" />
      </Action>
      <Action {...on('not-required')} label="Not needed" confirm="No authorization needed">
        <Reason label="Note to the provider" />
      </Action>
    </div>
  );
}

const APPEAL_OUTCOMES: Options = [
  ['overturned', 'Overturned: approve as requested'],
  ['upheld', 'Upheld: the decision stands'],
];

export function AppealForm({ sequence }: Readonly<{ sequence: number }>): VNode {
  return (
    <div class="actions">
      <Action verb="appeal" hidden={{ sequence }} label="Record an appeal" confirm="Record the appeal">
        <Select label="Outcome" name="outcome" prompt options={APPEAL_OUTCOMES} />
        <Reason label="Note" />
      </Action>
    </div>
  );
}

export const GROUND_NAMES: Readonly<Record<Ground, string>> = {
  'enrollee-request': 'The member asked',
  'provider-request': 'The provider asked',
  'information-needed': 'More information is needed',
  'extraordinary-circumstances': 'Extraordinary circumstances',
};

export function ClockForms({ of: { urgent, clock } }: Readonly<{ of: Authorization }>): VNode {
  const left = LONGEST_EXTENSION_DAYS - clock.extensions.reduce((sum, { days }) => sum + days, 0);
  const grounds: Options = GROUNDS.map((ground) => [ground, GROUND_NAMES[ground]]);
  return (
    <div class="actions">
      {left > 0 && (
        <Action verb="extension" label="Extend" confirm="Extend the time">
          <Select label="Grounds" name="ground" prompt options={grounds} />
          <Input
            label={`Days, up to ${left}`}
            name="days"
            type="number"
            min={1}
            max={left}
            value={left}
            required
          />
        </Action>
      )}
      {!urgent && (
        <Action verb="expedite" label="Expedite" confirm="Expedite this case">
          <p class="hint wide">The expedited time runs from now. This cannot be undone.</p>
        </Action>
      )}
    </div>
  );
}
