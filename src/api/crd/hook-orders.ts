import type { Reference } from '@medplum/fhirtypes';
import { extensionOf } from '../../fhir/elements.js';
import { textOf } from '../../fhir/json.js';
import { Refusal } from '../../fhir/outcome.js';
import { CORE } from '../../fhir/systems.js';
import type { ItemProviders } from '../../payer/authorizations/request.js';
import { type CoverageInfo, undetermined } from '../../payer/coverage-info/coverage-info.js';
import { serviceKey } from '../../payer/policies/service-codes.js';
import { expectLoad } from '../../platform/processes/load.js';
import { isFrom, type Release } from '../../profiles/releases.js';
import { requireAtMost } from '../http/body.js';
import { type Order, productOf, readOrder } from '../orders.js';
import { type HookCall, MOST_ORDERS } from './call.js';
import { type Chart, isMissing, usable } from './chart.js';
import type { Missing } from './ehr.js';
import type { EhrResource } from './ehr-resource.js';
import { DIALECTS, ORDER_TYPES } from './hooks.js';
import { providersIn } from './order-providers.js';
import { isNoResource, refusalOf } from './validate-resource.js';

/** A resource to annotate, with the services that it orders. `blocked` is the answer when they cannot be assessed. */
export type HookOrder = Readonly<{
  supplied: EhrResource;
  orders: readonly Order[];
  blocked?: CoverageInfo;
  providers?(): Promise<ItemProviders>;
}>;

const MOST_CODES = 20;

/** Answering for one code costs as much as reading this many bytes of a body. */
const ANSWER_BYTES = 1500;

export function cannotGet(what: string, { text }: Missing, key: string): Refusal {
  const message = `${what} is needed, and could not be had: ${text}. Send it as prefetch.`;
  return Refusal.of(412, 'required', message, `prefetch.${key}`);
}

export function blockedBy(what: string, { missing, text, errors }: Missing): CoverageInfo {
  return undetermined(
    `${what} could not be read: ${text}.`,
    missing === 'absent' || errors ? undefined : 'technical',
  );
}

async function assess(supplied: EhrResource, chart: Chart, source = supplied): Promise<HookOrder> {
  const { resource } = source;
  const sound = usable(supplied);
  if (isMissing(sound))
    return {
      supplied,
      orders: readOrder(resource, chart.timeZone).slice(0, 1),
      blocked: blockedBy('This', sound),
    };
  const subjects = [supplied, source].flatMap(({ resource: each }): (Reference | undefined)[] =>
    each.resourceType === 'Appointment'
      ? each.participant.map(({ actor }) => actor)
      : [Reflect.get(each, 'subject') ?? Reflect.get(each, 'patient')],
  );
  const named = productOf(resource);
  const product = named && (await chart.follow(named, source));
  const orders = readOrder(
    resource,
    chart.timeZone,
    product && !isMissing(product) ? product.resource : undefined,
  );
  // The appointment's date is the date of service, whatever its order says.
  const start = source === supplied ? undefined : readOrder(supplied.resource, chart.timeZone)[0]?.item.start;
  const blocked = subjects.some((subject) => chart.isToAnother(subject))
    ? undetermined('This is for another patient than the one in the context.')
    : product && isMissing(product)
      ? blockedBy('The product that is ordered', product)
      : orders.length > MOST_CODES
        ? undetermined(`This names more than ${MOST_CODES} billing codes.`)
        : undefined;
  return {
    supplied,
    blocked,
    providers: () => providersIn(source, chart),
    orders: orders
      .slice(0, MOST_CODES)
      .map((order) => (start ? { ...order, item: { ...order.item, start, end: undefined } } : order)),
  };
}

/** CRD 2.2 puts the answer on the order that an appointment is for. Earlier releases keep it on the appointment. */
async function forAppointment(supplied: EhrResource, chart: Chart, release: Release): Promise<HookOrder[]> {
  if (supplied.errors.length > 0) return [await assess(supplied, chart)];
  const basedOn =
    supplied.resource.resourceType === 'Appointment'
      ? (supplied.resource.basedOn ?? []).slice(0, MOST_CODES)
      : [];
  const found = await Promise.all(
    basedOn.map((each) =>
      chart.follow(extensionOf(each, `${CORE}alternate-reference`)?.valueReference ?? each, supplied),
    ),
  );
  const orders = found.filter(
    (each): each is EhrResource => !isMissing(each) && ORDER_TYPES.includes(each.resource.resourceType),
  );
  const lacks = found.filter(isMissing);
  const missing = lacks.find((each) => each.missing !== 'absent') ?? lacks[0];
  const booked = await Promise.all(orders.map((order) => assess(supplied, chart, order)));
  const isOnOrder = (index: number): boolean =>
    isFrom('2.2', release) && orders[index]?.source !== supplied.source;
  const onOrders = booked.flatMap((target, index) =>
    isOnOrder(index) ? [{ ...target, supplied: orders[index] ?? supplied }] : [],
  );
  const rest = booked.filter((_, index) => !isOnOrder(index));
  if (onOrders.length > 0 && rest.length === 0 && !missing) return onOrders;
  const own = await assess(supplied, chart);
  const blocked =
    rest.find((target) => target.blocked)?.blocked ??
    own.blocked ??
    (missing && (missing.missing !== 'absent' || (rest.length === 0 && !isBillable(own)))
      ? blockedBy('The order that this is for', missing)
      : undefined);
  return [
    ...onOrders,
    {
      ...(rest[0] ?? own),
      supplied,
      blocked,
      orders: rest.length ? rest.flatMap((target) => target.orders) : own.orders,
    },
  ];
}

const isBillable = ({ orders }: HookOrder): boolean =>
  orders.some(({ item }) => item.services.flat().some((code) => serviceKey(code)));

async function required(reference: string, key: string, chart: Chart): Promise<EhrResource> {
  const found = await chart.read(reference, key);
  if (isMissing(found)) throw cannotGet(reference, found, key);
  return found;
}

/** Assesses the orders that the hook is about. Other orders in the call are only background (hook-30, hook-34). */
async function assessAll({ hook, context }: HookCall, chart: Chart, release: Release): Promise<HookOrder[]> {
  const inContext = chart.all.filter(({ origin }) => origin === 'context');
  if (inContext.length > 2 * MOST_ORDERS)
    throw Refusal.of(413, 'too-costly', `Expected at most ${MOST_ORDERS} orders.`, 'context');
  if (hook === 'appointment-book') {
    const targets = await Promise.all(
      inContext
        .filter((each) => each.resource.resourceType === 'Appointment' || isNoResource(each))
        .map((each) => forAppointment(each, chart, release)),
    );
    // Two appointments may be for one order, which gets one action.
    const merged = new Map<EhrResource, HookOrder>();
    for (const target of targets.flat()) {
      const { orders = [], blocked = target.blocked } = merged.get(target.supplied) ?? {};
      merged.set(target.supplied, { ...target, blocked, orders: [...orders, ...target.orders] });
    }
    return [...merged.values()];
  }
  const assessEach = (all: readonly EhrResource[]): Promise<HookOrder[]> =>
    Promise.all([...new Set(all)].map((each) => assess(each, chart)));
  if (hook === 'order-dispatch') {
    const references = context.dispatchedOrders ?? [context.order ?? ''];
    const targets = await assessEach(
      await Promise.all(references.map((reference) => required(reference, 'order', chart))),
    );
    const performer = textOf(context.performer);
    return targets.map((target) => ({
      ...target,
      providers: () => providersIn(target.supplied, chart, performer),
    }));
  }
  if (hook.startsWith('encounter'))
    return assessEach([await required(`Encounter/${context.encounterId}`, 'encounter', chart)]);
  const selected = context.selections?.map((reference, index) => {
    const known = chart.known(reference);
    if (known?.origin === 'context') return known;
    const text = 'This selection is not among the draftOrders.';
    throw Refusal.of(DIALECTS[release].malformed, 'not-found', text, `context.selections[${index}]`);
  });
  return assessEach(
    (selected ?? inContext).filter(
      (each) => ORDER_TYPES.includes(each.resource.resourceType) || isNoResource(each),
    ),
  );
}

/** An unreadable order is reported beside the answers to the others. If no order is readable, the call is refused. */
export async function hookOrdersOf(call: HookCall, chart: Chart, release: Release): Promise<HookOrder[]> {
  const targets = await assessAll(call, chart, release);
  const answers = targets.reduce((count, { orders }) => count + orders.length, 0);
  requireAtMost(MOST_ORDERS * MOST_CODES, answers, 'billing codes in all the orders');
  expectLoad('body', answers * ANSWER_BYTES);
  const lacks = targets.map(({ supplied }) => usable(supplied)).filter(isMissing);
  const [first] = lacks;
  if (!first || lacks.length < targets.length) return targets;
  const errors = lacks.flatMap((missing) => missing.errors ?? []);
  if (errors.length > 0) throw refusalOf(errors, release);
  const key = call.hook.startsWith('encounter') ? 'encounter' : 'order';
  throw cannotGet(`The ${key}`, first, key);
}
