import { beforeAll, describe, test } from 'vitest';
import { hrex } from '../../src/profiles/hrex/urls.js';
import { pdex } from '../../src/profiles/pdex/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { usCore } from '../../src/profiles/us-core/urls.js';
import {
  ADULT,
  bulkMatch,
  CHILD,
  match,
  matchParts,
  patientIdOf,
  STRANGER,
  withHistory,
} from '../support/members.js';
import { CLINIC_NPI } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';
import { expectHapiAccepts } from './support/hapi.js';

const payer = sharedPayer();
const attested = (person, id) => matchParts(person, { id, attestedBy: CLINIC_NPI });

beforeAll(async () => {
  await withHistory(payer);
  await payer.patch(`/admin/members/${CHILD.memberId}/flags`, { payerOptOut: true, providerOptOut: true });
});

describe.each(RELEASES)('release %s', (release) => {
  test('a match and a refusal', async () => {
    await expectHapiAccepts(
      release,
      (await match(payer, ADULT, {}, release)).body,
      hrex('parameters-member-match-out'),
    );
    await expectHapiAccepts(release, (await match(payer, STRANGER, {}, release)).body);
  });

  test("a member's Patient, Coverage and authorizations", async () => {
    await bulkMatch(payer, [attested(ADULT)], '2.2', 'provider-member-match');
    const { body } = await payer.get(
      `/v${release}/fhir/Patient/${await patientIdOf(payer, ADULT.memberId)}/$everything`,
    );
    const profiles = {
      Patient: usCore('patient'),
      Coverage: hrex('coverage'),
      ExplanationOfBenefit: pdex('pdex-priorauthorization'),
    };
    for (const { resource } of body.entry)
      await expectHapiAccepts(release, resource, profiles[resource.resourceType]);
    await expectHapiAccepts(release, body);
  });
});

test.each(['2.1', '2.2'])("release %s: the Groups of a payer's match", async (release) => {
  const members = [
    matchParts(ADULT),
    matchParts({ ...ADULT, memberId: 'OLD', subscriberId: undefined }),
    matchParts(CHILD, { id: 'child' }),
  ];
  await expectHapiAccepts(
    release,
    (await bulkMatch(payer, members, release)).files.Parameters[0],
    pdex('pdex-parameters-multi-member-match-bundle-out'),
  );
});

test("the Groups of a provider's match", async () => {
  const members = [attested(ADULT, 'adult'), attested(CHILD, 'child'), attested(STRANGER, 'stranger')];
  await expectHapiAccepts(
    '2.2',
    (await bulkMatch(payer, members, '2.2', 'provider-member-match')).files.Parameters[0],
    pdex('provider-parameters-multi-member-match-bundle-out'),
  );
});
