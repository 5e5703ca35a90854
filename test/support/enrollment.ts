import { addDays } from '../../src/fhir/dates.js';
import { PLANS, ROSTER_HEADER } from './decisions.js';

export * from '../../bench/support/x12.js';

/** Imports go by the real calendar, and not by the server's clock. */
export const ago = (days) => addDays(new Date().toISOString().slice(0, 10), -days);

export const SETTINGS = `${PLANS}  ma2: {name: Lakeside Advantage Plus, line_of_business: medicare-advantage}\n`;

export const row = (id, rest, person = 'Test,Member,1956-04-12') => `${id},${person},${rest}`;

export function rosterOf(payer) {
  const post = (body, query = '', type = 'text/csv') =>
    payer.post(`/admin/members/import${query}`, body, type);
  const member = async (id) => (await payer.get(`/admin/members/${id}`)).body;
  return {
    post,
    member,
    /** @param more the headings after the usual ones, each with a comma before it */
    csv: async (rows, more = '', query = '') =>
      (await post([ROSTER_HEADER + more, ...[rows].flat()].join('\n'), query)).body,
    edi: async (text, query) => (await post(text, query, 'application/edi-x12')).body,
    periods: async (id) =>
      (await member(id)).coverages?.map(({ plan, start, end }) => `${plan} ${start}..${end ?? ''}`),
  };
}

export const reasons = ({ rejected }) => rejected.map(({ reason }) => reason);
export const refusal = ({ issue }) => issue?.[0].diagnostics;
