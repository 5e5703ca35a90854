import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { RELEASES } from '../../src/profiles/releases.js';
import { attach, attachmentsOf, said, settings } from '../support/cdex.js';
import { register, signIn } from '../support/clients.js';
import { CLINIC_NPI } from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';
import { CDEX_PACKAGE, corpus, corpusFile, corpusIndex, examplesOf, hasShared } from '../support/shared.js';

const named = (operation) => corpusIndex('cdex').filter((entry) => entry.operation.startsWith(operation));
/** One sample has `meta: null`, which is not FHIR. The root's meta is not signed. */
const sampleOf = (file) => {
  const sample = corpus(`cdex/${file}`);
  return { ...sample, meta: sample.meta ?? undefined };
};
const ofType = (type) => examplesOf(CDEX_PACKAGE).filter(({ resource }) => resource.resourceType === type);

describe.skipIf(!hasShared)('the guide’s examples and the corpus', () => {
  const payer = sharedPayer();
  const during = (day) => {
    payer.clock.offsetMs = Date.parse(day) - Date.now();
  };

  test.each(RELEASES)('each submission has its outcome in release %s', async (release) => {
    during('2026-06-01');
    const post = async (body) => (await payer.post(`/v${release}/fhir/$submit-attachment`, body)).status;
    for (const { file, expect: verdict } of named('$submit-attachment'))
      expect(await post(readFileSync(corpusFile(`cdex/${file}`))), file).toBe(
        verdict === 'valid' ? 200 : 400,
      );
    // The signature of the second does not fit its content.
    expect(
      await Promise.all(
        ofType('Parameters')
          .sort((a, b) => a.name.localeCompare(b.name))
          .map(({ resource }) => post(resource)),
      ),
    ).toEqual([200, 400, 200, 200, 200]);
  });

  test('each signed resource has its outcome as content', async () => {
    during('2026-06-01');
    for (const { file, expect: verdict } of named('signature')) {
      const response = await attach(payer, file, [sampleOf(file)], { member: 'Member123' });
      const cause =
        verdict === 'invalid'
          ? /^The signature is invalid\. /
          : file.includes('worked')
            ? /expired/
            : /^Stored/;
      expect(said(response), file).toMatch(cause);
    }
  });

  test('each new Task can be posted ready-made, and an answer to one closes it', async () => {
    const { clientId } = await register(payer, {
      npis: ['1234567893', '9941339100', '9941339108', '1407071236'],
    });
    const tasks = [
      ...named('Task').map(({ file }) => corpus(`cdex/${file}`)),
      ...ofType('Task').map(({ resource }) => resource),
    ];
    for (const task of tasks) {
      const { status, body } = await payer.post(`/fhir/Task?client=${clientId}`, task);
      expect(status, `${task.id} ${JSON.stringify(body.issue)}`).toBe(
        task.status === 'requested' ? 201 : 400,
      );
    }
    const own = await startPayer();
    const { id } = (
      await own.post('/fhir/Task', {
        ...tasks[0],
        input: tasks[0].input.filter(({ valueBoolean }) => !valueBoolean),
      })
    ).body;
    await attach(own, 'trackingid123', undefined, {
      member: 'Member123',
      npi: '1234567893',
      attachTo: 'claim',
    });
    expect((await own.get(`/fhir/Task/${id}`)).body.status).toBe('completed');
  });

  test.each([
    ['ig-worked-signed-bundle', 'HealtheData1'],
    ['later-signed-searchset', 'Example Organization'],
    ['later-signed-questionnaire-response', 'Example Organization'],
    ['later-attach-signed-document', 'Example Organization'],
  ])(
    '%s verifies while its certificate is valid, and not after a change of one character',
    async (name, signer) => {
      const sample = sampleOf(`${name}.json`);
      const content =
        sample.parameter?.at(-1).part?.at(-1).resource ??
        sample.parameter?.at(-2).part.at(-1).resource ??
        sample;
      const { data } =
        content.signature ?? content.extension.find(({ valueSignature }) => valueSignature).valueSignature;
      const certificate = new X509Certificate(
        Buffer.from(JSON.parse(Buffer.from(atob(data).split('.')[0], 'base64url')).x5c[0], 'base64'),
      );
      const own = await startPayer({
        files: {
          'payer.yaml': settings('attachments: {trust_anchors: ca.pem}'),
          'ca.pem': certificate.toString(),
        },
      });
      own.clock.offsetMs = Date.parse(certificate.validFrom) + 86_400_000 - Date.now();
      const provider = await signIn(own, { npis: [CLINIC_NPI], mustSign: true, signers: [signer] });
      const options = { member: 'Member123' };
      expect(said(await attach(provider, name, [content], options))).toMatch(/^Stored/);
      expect((await attachmentsOf(own))[0].documents[0].signature.status).toBe('verified');
      const changed = JSON.parse(JSON.stringify(content).replace(/"(display|title|text)":"./, '"$1":"~'));
      expect(said(await attach(provider, name, [changed], options))).toMatch(/^The signature is invalid\. /);
    },
  );
});
