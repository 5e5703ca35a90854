// The varied requests of the member match benchmark, as a provider sends them to PAS and to CRD.
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { inProject, query } from '../../support/server.js';

const AT_ONCE = 8;

const sample = (name) => JSON.parse(readFileSync(inProject(`seed/${name}.json`), 'utf8'));
const [REQUEST, HOOK] = [sample('requests/consultation'), sample('hooks/order-sign')];

/** A sample with this person's name and card, and a record number of the provider's own. */
function about(body, { memberId, subscriberId, first, last, suffix, born }) {
  return JSON.stringify(body, (_key, value) => {
    const [identifier] = Array.isArray(value?.identifier) ? value.identifier : [];
    switch (value?.resourceType) {
      case 'Patient':
        return {
          ...value,
          identifier: [{ ...identifier, value: 'RECORD-1' }],
          name: [{ family: last, given: first.split(' '), suffix: suffix && [suffix] }],
          birthDate: born,
        };
      case 'Coverage':
        return { ...value, subscriberId, identifier: [{ ...identifier, value: memberId ?? subscriberId }] };
      case 'Claim':
        return { ...value, identifier: [{ ...identifier, value: randomUUID() }] };
      default:
        return value;
    }
  });
}

const GUIDES = {
  PAS: {
    path: '/v2.1/fhir/Claim/$submit',
    body: REQUEST,
    id: /"preAuthRef":"([^"]+)"/,
    table: 'authorizations',
  },
  CRD: {
    path: '/v2.1/cds-services/order-sign',
    body: HOOK,
    id: /"coverage-assertion-id","valueString":"([^"]+)"/,
    table: 'guidance',
  },
};

/** The member id that the guide stored for each person, by position. */
export async function foundBy(guide, server, people) {
  const { path, body, id, table } = GUIDES[guide];
  const [ids, waiting] = [[], people.entries()];
  const ask = async () => {
    for (const [index, person] of waiting) {
      const text = await (await server.post(path, about(body, person))).text();
      ids[index] = id.exec(text)?.[1];
      if (!ids[index]) throw new Error(`${guide} answered: ${text.slice(0, 500)}`);
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, ask));
  const rows = await query(server.databaseUrl, `select id, member_id from ${table} where id = any($1)`, [
    ids,
  ]);
  const members = new Map(rows.map((row) => [row.id, row.member_id]));
  return new Map(ids.flatMap((each, index) => (members.get(each) ? [[index, members.get(each)]] : [])));
}
