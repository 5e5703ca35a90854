import { EVENTS, type Verb } from '../../api/admin/events.js';
import { nonEmpty } from '../../fhir/json.js';
import { Refusal } from '../../fhir/outcome.js';
import { SYSTEM } from '../../fhir/systems.js';
import type { AuthorizationEvent } from '../../payer/authorizations/lifecycle.js';
import type { Staff } from '../../payer/staff/roles.js';
import { fieldOf } from '../page.js';

const numberIn = (text: string | undefined): number | undefined =>
  text === undefined ? undefined : Number(text);

/** A document checkbox's value is a code and a name, such as `34117-2 History and physical note`. */
function documentsIn(form: URLSearchParams): object[] | undefined {
  const [loinc, name] = [fieldOf(form, 'loinc'), fieldOf(form, 'name')];
  const all = [
    ...form
      .getAll('document')
      .map((box) => ({ loinc: box.split(' ')[0], name: box.slice(box.indexOf(' ') + 1) })),
    ...((loinc ?? name) ? [{ loinc: loinc ?? '', name }] : []),
  ];
  return nonEmpty(all);
}

/** The body that the admin API would be sent. */
function bodyOf(verb: Verb, form: URLSearchParams): object {
  const field = (name: string): string | undefined => fieldOf(form, name);
  const code = field('service')?.toUpperCase();
  const [sequence, reason, receivedAt] = [numberIn(field('sequence')), field('reason'), field('receivedAt')];
  const dates = {
    sequence,
    period: { start: field('start'), end: field('end') },
    coverageConfirmed: form.has('coverageConfirmed') || undefined,
  };
  const terms = {
    ...dates,
    outcome: field('outcome'),
    reason,
    quantity: numberIn(field('quantity')),
    plan: field('plan'),
  };
  if (verb === 'expedite') return {};
  if (verb === 'extension') return { ground: field('ground'), days: numberIn(field('days')), reason };
  if (verb === 'appeal-request')
    return { items: [{ sequence }], receivedAt, expedited: form.has('expedited'), reason };
  if (verb === 'appeal') return { items: [{ ...terms, receivedAt }] };
  if (verb === 'dates') return { items: [dates], reason: reason ?? '' };
  if (verb === 'reopen' || verb === 'void') return { items: [{ sequence }], reason: reason ?? '' };
  const decision = {
    ...terms,
    ground: field('ground'),
    service: code && { system: /^\d/.test(code) ? SYSTEM.cpt : SYSTEM.hcpcs, code },
    documents: documentsIn(form),
    questionnaire: field('questionnaire'),
    signed: form.has('signed') || undefined,
  };
  return { items: [decision] };
}

export function readAction(verb: Verb, form: URLSearchParams, { id, name }: Staff): AuthorizationEvent {
  const result = EVENTS[verb].safeParse({ reviewer: name, ...bodyOf(verb, form) });
  if (result.success)
    return 'reviewer' in result.data
      ? { ...result.data, reviewer: { ...result.data.reviewer, staffId: id } }
      : result.data;
  const faults = result.error.issues.map(
    ({ path, message }) =>
      `Check the ${String(path.findLast((step) => typeof step === 'string'))}: ${message}.`,
  );
  throw Refusal.invalid(faults.join(' '));
}
