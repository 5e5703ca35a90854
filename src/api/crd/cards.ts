import { randomUUID } from 'node:crypto';
import { present } from '../../fhir/elements.js';
import type { Policy } from '../../payer/policies/policy.js';
import type { Release } from '../../profiles/releases.js';
import { DIALECTS } from './hooks.js';

export type Card = Readonly<{
  uuid: string;
  summary: string;
  indicator: 'info' | 'warning';
  source: object;
  detail: string;
  links?: readonly object[];
  extension?: object;
}>;

/** An order that a policy governs: its reference, and what a person calls it. */
export type CardOrder = Readonly<{ reference: string; label: string }>;

const LONGEST_SUMMARY = 139;

/** A card's detail is Markdown, in which a plan's or an EHR's text must stay text. */
const escaped = (text: string): string =>
  text.replace(/[\\`*_{}[\]()<>#+!|~&=:@.-]/g, '\\$&').replace(/^[ \t]+/gm, '');

function summaryOf(text: string): string {
  const line = text.replace(/\s+/g, ' ');
  return line.length > LONGEST_SUMMARY
    ? `${line.slice(0, LONGEST_SUMMARY - 1).replace(/[\ud800-\udbff]$/, '')}…`
    : line;
}

/** A policy's instructions and its links, each as a card. Coverage information is never one (resp-25). */
export function cardsFor(
  { name, instructions, links = [] }: Policy,
  orders: readonly CardOrder[],
  payer: string,
  release: Release,
): Card[] {
  const about = `For ${escaped([...new Set(orders.map(({ label }) => label))].join('; '))}.`;
  const card = (summary: string, detail: string): Card => ({
    uuid: randomUUID(),
    summary: summaryOf(summary),
    indicator: 'info',
    source: { label: payer, topic: { system: DIALECTS[release].topics, code: 'guideline' } },
    detail,
    extension: {
      'davinci-crd.associated-resource': orders.map(({ reference }) =>
        release === '2.0' ? reference : { reference },
      ),
    },
  });
  const absolute = links.map((link) => ({ ...link, type: 'absolute' }));
  return present<Card>([
    instructions && card(`${name}: instructions`, `${escaped(instructions)}\n\n${about}`),
    links.length > 0 && { ...card(`${name}: further reading`, about), links: absolute },
  ]);
}

/** For an order so faulty that it cannot carry its own answer. */
export function unreadableCard(fault: string, payer: string, release: Release): Card {
  return {
    uuid: randomUUID(),
    summary: 'Coverage was not checked for one order, which could not be read',
    indicator: 'warning',
    source: { label: payer, topic: { system: DIALECTS[release].topics, code: 'coverage-info' } },
    detail: escaped(fault),
  };
}
