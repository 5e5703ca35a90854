import { describe, test } from 'vitest';
import { RELEASES } from '../../src/profiles/releases.js';
import { attach, BYPASS, tasksOf } from '../support/cdex.js';
import { decide, pend } from '../support/lifecycle.js';
import { ADULT, CLINIC_NPI, hcpcs } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';
import { expectHapiAccepts } from './support/hapi.js';

const payer = sharedPayer();
const member = { memberId: ADULT.id };

describe.each(RELEASES)('release %s', (release) => {
  test('the Tasks of an authorization: open, completed and withdrawn, and the answer to a submission', async () => {
    const { reference } = await pend(payer, release, { items: [BYPASS, { service: hcpcs('E0424') }] });
    const open = await tasksOf(payer, `identifier=${reference}`);
    await expectHapiAccepts(release, (await attach(payer, reference)).body);
    await decide(payer, reference, 'approved', { sequence: 2 });
    for (const task of [...open, ...(await tasksOf(payer, `identifier=${reference}`))])
      await expectHapiAccepts(release, task, task.meta.profile[0]);
  });

  test.each([
    [
      'attachment',
      {
        reference: 'C1',
        practitionerNpi: CLINIC_NPI,
        serviceDate: '2026-01-15',
        signed: true,
        due: '2020-01-01',
        documents: [{ loinc: '11506-3', lines: [1, 2] }],
      },
    ],
    [
      'data',
      {
        npi: CLINIC_NPI,
        query: 'Condition?clinical-status=active',
        signed: true,
        purpose: 'COVERAGE',
        claim: 'C1',
      },
    ],
    ['data', { npi: CLINIC_NPI, text: 'The last progress note', reason: 'An audit' }],
    ['data', { npi: CLINIC_NPI, questionnaire: 'http://demoplan.test/form' }],
    ['data', { npi: CLINIC_NPI, loinc: '11506-3', profile: 'hrex' }],
  ])('a Task that staff ask for: %s %#', async (kind, body) => {
    const { id } = (await payer.post(`/admin/${kind}-requests`, { ...member, ...body })).body;
    const [task] = await tasksOf(payer, `_id=${id}`);
    await expectHapiAccepts(release, task, task.meta.profile[0]);
  });
});
