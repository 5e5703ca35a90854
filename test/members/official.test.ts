import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { finish, placed } from '../support/members.js';
import { sharedPayer } from '../support/payer.js';
import { corpus, corpusFile, corpusIndex, examplesOf, hasShared } from '../support/shared.js';

const payer = sharedPayer();

/** The same body with each consent running now. */
const renewed = (body) =>
  JSON.parse(
    JSON.stringify(body, (_key, value) =>
      value?.resourceType === 'Consent' && value.provision?.period?.end
        ? { ...value, provision: { ...value.provision, period: { start: '2020-01-01', end: '2099-01-01' } } }
        : value,
    ),
  );

async function outcome(operation, body, base = '/fhir') {
  const answer = await payer.post(`${base}/${operation}`, body);
  if (answer.status === 202) {
    const groups = (await finish(payer, answer)).files.Group.map((group) => [
      group.code.coding[0].code,
      group,
    ]);
    return Object.entries(placed(Object.fromEntries(groups)))
      .filter(([, ids]) => ids.length)
      .map(([code, ids]) => `${ids.length} ${code}`)
      .join(', ');
  }
  if (answer.status === 200) return 'match';
  const [{ code, expression }] = answer.body.issue;
  return `${answer.status} ${expression ? 'malformed' : code}`;
}

const EXPIRED = ['422 business-rule', 'match'];
const UNKNOWN = ['422 not-found', '422 not-found'];
const MALFORMED = ['422 malformed', '422 malformed'];
const BULK_EXPIRED = ['1 consentconstraint', '1 match'];

/** As it is, and renewed. The demo roster has the guides' own members, and not those of other servers. */
const EXPECTED = [
  [/^hrex-|^inferno-(self|ri-no)/, EXPIRED],
  [/^inferno-(ri-member-match|postman)\.json|^linuxforhealth/, UNKNOWN],
  [/bulk/, BULK_EXPIRED],

  [/^pdex-2.2.0-provider/, ['2 match', '2 match']],
  [/./, MALFORMED],
];

describe.skipIf(!hasShared)("other implementers' requests", () => {
  test.each(corpusIndex('member-match').filter(({ file }) => file.endsWith('.json')))(
    '$file',
    async ({ file, operation }) => {
      const body = corpus(`member-match/${file}`);
      expect([await outcome(operation, body), await outcome(operation, renewed(body))]).toEqual(
        EXPECTED.find(([name]) => name.test(file))[1],
      );
    },
  );

  test.each(corpusIndex('member-match').filter(({ file }) => file.endsWith('.xml')))(
    '$file is told to come as JSON',
    async ({ file, operation }) => {
      expect(
        (
          await payer.post(
            `/fhir/${operation}`,
            readFileSync(corpusFile(`member-match/${file}`)),
            'application/fhir+xml',
          )
        ).status,
      ).toBe(415);
    },
  );

  test.each([
    ['2.0', '1.0.0'],
    ['2.1', '1.1.0'],
    ['2.2', '1.2.0'],
  ])(
    "release %s takes its guide's examples, and the Coverages of every release",
    async (release, version) => {
      const examples = examplesOf(`us.davinci-hrex-${version}`).filter(({ name }) =>
        name.startsWith('Parameters-member-match-in'),
      );
      expect(examples).toHaveLength(2);
      const bodies = [
        ...examples.map(({ resource }) => resource),
        corpus('member-match/hrex-1.0.0-payer.json'),
      ];
      for (const body of bodies) {
        const ask = (sent) => outcome('Patient/$member-match', sent, `/v${release}/fhir`);
        expect([await ask(body), await ask(renewed(body))]).toEqual(EXPIRED);
      }
    },
  );

  test("Inferno's steps after a match: the bare base answers 1.0.0 in kind, and the identifier finds the Patient", async () => {
    const { body, headers } = await payer.post(
      '/fhir/Patient/$member-match',
      renewed(corpus('member-match/hrex-1.0.0-payer.json')),
    );
    expect([headers['x-davinci-release'], body.parameter.length]).toEqual(['2.0', 1]);
    const [{ resource }] = (
      await payer.get(`/fhir/Patient?identifier=${body.parameter[0].valueIdentifier.value}`)
    ).body.entry;
    expect(
      (await payer.get(`/fhir/Patient/${resource.id}/$everything`)).body.entry.map(
        (entry) => entry.resource.resourceType,
      ),
    ).toEqual(['Patient', 'Coverage']);
  });
});
