import { randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import {
  attach,
  attachmentsOf,
  currentCodes,
  documentBundle,
  HIP,
  hipPolicy,
  said,
  settings,
  tasksOf,
} from '../support/cdex.js';
import { OTHER_NPI, signIn } from '../support/clients.js';
import { decide, pend } from '../support/lifecycle.js';
import { answers, CLINIC_NPI, codesOf, hcpcs, note, OXYGEN_FORM, request } from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';
import { makeAuthority, makeSigner } from '../support/signing.js';

const authority = makeAuthority();
const clinic = authority.issue({ npi: CLINIC_NPI });

describe('with trust anchors', () => {
  const payer = sharedPayer({
    files: {
      'payer.yaml': settings('attachments: {trust_anchors: trust}'),
      'trust/ca.pem': authority.pem,
      ...hipPolicy('signed: yes'),
    },
  });

  test('a policy’s signature flag is on the Task, and only a signed document meets it', async () => {
    const { reference } = await pend(payer, '2.1', { items: [HIP], evidence: [note('11506-3')] });
    const [task] = await tasksOf(payer, `identifier=${reference}`);
    expect(task.input.find(({ type }) => type.coding[0].code === 'signature-flag').valueBoolean).toBe(true);
    for (const [content, cause] of [
      [note('11506-3'), 'inside a signed document Bundle'],
      [documentBundle(), 'This Bundle has none'],
    ]) {
      const { status, body } = await attach(payer, reference, [content]);
      expect([status, body.issue[0]]).toMatchObject([
        400,
        { code: 'business-rule', diagnostics: expect.stringMatching(`signature is missing.*${cause}`) },
      ]);
    }
    await attach(payer, reference, [clinic.sign(documentBundle())]);
    expect(await currentCodes(payer, reference)).toEqual(['A1']);
    expect(await attachmentsOf(payer, `preAuthRef=${reference}`)).toMatchObject([
      { documents: [{ signature: { status: 'verified', signers: [{ covers: 'Bundle' }] } }] },
    ]);
  });

  test('an unsigned document that came first does not meet it either', async () => {
    const trace = randomUUID();
    await attach(payer, trace, [note('11506-3')]);
    expect(codesOf((await payer.submit(request({ items: [HIP], trace }))).body)).toEqual(['A4']);
  });

  test('a reviewer can ask for a signed form', async () => {
    const { reference } = await pend(payer, '2.1', { items: [{ service: hcpcs('E0424') }] });
    await decide(payer, reference, 'more-information', { questionnaire: OXYGEN_FORM, signed: true });
    const form = answers({ 'oxygen-saturation': 85, 'recent-visit': true });
    expect((await attach(payer, reference, [form])).status).toBe(400);
    expect(said(await attach(payer, reference, [clinic.sign(form)]))).toMatch(/and attached\.$/);
  });

  test.each([
    [
      'changed after signing',
      () => ({ ...clinic.sign(documentBundle()), timestamp: '2026-01-15T09:00:01Z' }),
      /^The signature is invalid\. /,
    ],
    [
      'expired',
      () => authority.issue({ npi: CLINIC_NPI, notAfter: new Date('2021-01-01') }).sign(documentBundle()),
      /cannot be trusted.*expired/,
    ],
    [
      'from another authority',
      () => makeAuthority('Other').issue({ npi: CLINIC_NPI }).sign(documentBundle()),
      /cannot be trusted.*trust anchor/,
    ],
    [
      'by another provider',
      () => authority.issue({ npi: OTHER_NPI }).sign(documentBundle()),
      /cannot be trusted/,
    ],
  ])('a signature that is %s is refused, even where none is required', async (_name, make, cause) => {
    const before = await payer.count('attachments');
    const { status, body } = await attach(payer, randomUUID(), [note(), make()]);
    expect([status, body.issue[0], await payer.count('attachments')]).toMatchObject([
      400,
      {
        code: 'business-rule',
        diagnostics: expect.stringMatching(cause),
        expression: ['Parameters.parameter[5].part[0].resource.signature'],
      },
      before,
    ]);
  });

  test('a partner can be held to signing everything, by a name in its certificates', async () => {
    const partner = await signIn(payer, { mustSign: true, signers: ['Records Office'] });
    expect(said(await attach(partner, 'any'))).toMatch(/signature is missing/);
    expect(
      (await attach(partner, 'any', [authority.issue({ name: 'Records Office' }).sign(documentBundle())]))
        .status,
    ).toBe(200);
  });
});

test('without trust anchors, an intact signature is kept as such, and meets no requirement', async () => {
  const payer = await startPayer();
  const signed = makeSigner().sign(documentBundle());
  expect((await attach(payer, 'any', [signed])).body.issue[1]).toMatchObject({ severity: 'warning' });
  expect((await attachmentsOf(payer))[0].documents[0].signature.status).toBe('intact');
  expect(said(await attach(await signIn(payer, { mustSign: true }), 'any', [signed]))).toMatch(
    /no trust anchors/,
  );
});

test('a trust anchor that cannot be read stops the start, by its name', async () => {
  await expect(
    startPayer({
      files: { 'payer.yaml': settings('attachments: {trust_anchors: [ca.pem, gone.pem]}'), 'ca.pem': 'text' },
    }),
  ).rejects.toThrow(/ca\.pem.*gone\.pem/s);
});
