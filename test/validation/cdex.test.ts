import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { CDEX_TEMP, cdex } from '../../src/profiles/cdex/urls.js';
import { SUBMIT_ATTACHMENT, TASK_REQUEST } from '../../src/profiles/cdex-messages.js';
import { dtr } from '../../src/profiles/dtr/urls.js';
import { HREX_CODES, hrex } from '../../src/profiles/hrex/urls.js';
import { PAS_CODES, pasExtension } from '../../src/profiles/pas/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { usCore } from '../../src/profiles/us-core/urls.js';
import { conformance } from '../support/conformance.js';
import { CDEX_PACKAGE, corpus, corpusIndex, example, examplesOf, hasShared } from '../support/shared.js';

const errorsOf = ({ issues }) =>
  issues.filter(({ severity }) => severity === 'error').map(({ message }) => message);
const coded = (system, code) => ({ coding: [{ system, code }] });
const id = (value) => ({ valueIdentifier: { value } });

const note = (attachment = {}) => ({
  resourceType: 'DocumentReference',
  status: 'current',
  subject: { reference: 'Patient/at-the-provider' },
  content: [{ attachment: { contentType: 'text/plain', data: 'bm90ZQ==', ...attachment } }],
});
const content = (resource, ...parts) => ({ Attachment: { part: [...parts, { name: 'Content', resource }] } });
const line = (valueString) => content(note(), { name: 'LineItem', valueString });
const hexHash = (text) => createHash('sha1').update(text).digest('hex');

/** A valid body, with these parameters in place of its own. A list repeats one. */
function submission(changes = {}) {
  const all = {
    TrackingId: id('T1'),
    AttachTo: { valueCode: 'claim' },
    ProviderId: id('1234567893'),
    MemberId: id('M1'),
    ServiceDate: { valueDateTime: '2027-01-31' },
    ...content(note()),
    ...changes,
  };
  const parameter = Object.entries(all).flatMap(([name, held]) =>
    [held].flat().map((one) => ({ name, ...one })),
  );
  return { resourceType: 'Parameters', parameter };
}

const document = {
  resourceType: 'Bundle',
  type: 'document',
  identifier: { system: 'urn:ietf:rfc:3986', value: 'urn:oid:1.2.3' },
  timestamp: '2027-01-31T09:30:00Z',
  entry: [
    {
      fullUrl: 'https://provider.example.org/Composition/1',
      resource: {
        resourceType: 'Composition',
        status: 'final',
        type: { text: 'Note' },
        date: '2027-01-31',
        title: 'Note',
        author: [{ reference: 'Practitioner/elsewhere' }],
      },
    },
  ],
};

describe.each(RELEASES)('a submitted attachment in release %s', (release) => {
  const errors = (body, lenient = false) =>
    errorsOf(conformance.check(body, SUBMIT_ATTACHMENT, release, lenient));

  test.each([
    ['only an organization', { ProviderId: [], OrganizationId: id('1') }],
    ['no date for an authorization', { AttachTo: { valueCode: 'preauthorization' }, ServiceDate: [] }],
    ['an administrative reference number', { AdminRefNumber: id('A1') }],
    ['a padded line number', line(' 007 ')],
    [
      'an unlisted code',
      content(note(), { name: 'Code', valueCodeableConcept: coded('http://hl7.org/fhir/claim-use', 'x') }),
    ],
    [
      'content that breaks the profile it claims',
      content({ resourceType: 'Patient', meta: { profile: [usCore('patient')] } }),
    ],
    [
      "content that misuses a guide's extension",
      content({ ...note(), extension: [{ url: dtr('intendedUse'), valueCode: 'withpa' }] }),
    ],
    ['a document whose author is not in it', content(document)],
    ['the right hash in hexadecimal', content(note({ hash: hexHash('note') }))],
  ])('may have %s', (_title, changes) => {
    expect(errors(submission(changes))).toEqual([]);
  });

  test.each([
    ['no sender', { ProviderId: [] }, /ProviderId, OrganizationId or both/],
    ['no date for a claim', { ServiceDate: [] }, /ServiceDate, as AttachTo is claim/],
    ['a month for a claim', { ServiceDate: { valueDateTime: '2027-01' } }, /to the day/],
    ['another use', { AttachTo: { valueCode: 'predetermination' } }, /cdex-claim-use/],
    ['an unknown parameter', { trackingId: id('T1') }, /one of TrackingId, .*Final, found "trackingId"/],
    [
      'an unknown part',
      content(note(), { name: 'Final', valueBoolean: true }),
      /Code, Content, found "Final"/,
    ],
    ['two reference numbers', { AdminRefNumber: [id('A1'), id('A2')] }, /at most 1 AdminRefNumber/],
    [
      'a reference number as text',
      { AdminRefNumber: { valueString: 'A1' } },
      /valueIdentifier in AdminRefNumber/,
    ],
    [
      'an identifier without a value',
      { MemberId: { valueIdentifier: { system: 'urn:x' } } },
      /a value in MemberId/,
    ],
    ...['0', '-1', '1.5', '1 2', 'one'].map((text) => [
      `the line ${text}`,
      line(text),
      /positive whole number/,
    ]),
    ['a document without content', content({ ...note(), content: undefined }), /content, which is required/],
    ['the hash of other data', content(note({ hash: hexHash('other') })), /SHA-1/],
  ])('is refused with %s, even leniently', (_title, changes, message) => {
    const body = JSON.parse(JSON.stringify(submission(changes)));
    for (const lenient of [false, true])
      expect(errors(body, lenient)).toContainEqual(expect.stringMatching(message));
  });

  test('is held to R4 in the rest of its content, unless validation is lenient', () => {
    const body = submission(content({ ...note(), date: 'lost', subject: { reference: '#nobody' } }));
    expect(errors(body)).toEqual([expect.stringContaining('ref-1'), expect.stringContaining('"lost"')]);
    expect(errors(body, true)).toEqual([]);
    expect(errors(submission(content({ ...note(), status: 'lost' })), true)).toHaveLength(1);
  });
});

test.each([
  [coded(PAS_CODES, 'attachment-request-questionnaire'), cdex('cdex-task-attachment-request')],
  [coded(CDEX_TEMP, 'data-request-query'), cdex('cdex-task-data-request')],
  [coded(HREX_CODES, 'data-request'), hrex('task-data-request')],
  [coded(HREX_CODES, 'data-request-query'), cdex('cdex-task-attachment-request')],
  [undefined, cdex('cdex-task-attachment-request')],
])('a Task with the code %j is held to %s', (code, profile) => {
  expect(TASK_REQUEST.profile('2.1', code && { code })).toBe(profile);
});

describe.skipIf(!hasShared).each(RELEASES)("CDex's samples in release %s", (release) => {
  const samples = () => [
    ...examplesOf(CDEX_PACKAGE),
    ...corpusIndex('cdex').map(({ file }) => ({ name: file, resource: corpus(`cdex/${file}`) })),
  ];

  test.each([SUBMIT_ATTACHMENT, TASK_REQUEST])(
    'pass as the body $name, and are recognized as it',
    (message) => {
      const bodies = samples().filter(({ resource }) => resource.resourceType === message.resourceType);
      expect(bodies.length).toBeGreaterThan(10);
      for (const { name, resource } of bodies) {
        expect(errorsOf(conformance.check(resource, message, release)), name).toEqual([]);
        expect(message.resembles(resource), name).toBe(true);
      }
    },
  );

  test('have line numbers whose extension is known', () => {
    const task = example(CDEX_PACKAGE, 'Task-cdex-task-example19');
    expect(JSON.stringify(task)).toContain(pasExtension('paLineNumber'));
    expect(conformance.check(task, TASK_REQUEST, release).issues).toEqual([]);
  });

  test('are held to the profile that is asked for, whatever their code', () => {
    const task = example(CDEX_PACKAGE, 'Task-cdex-task-example1');
    const meets = (name) => conformance.examine(task, [release], { profile: cdex(name) }).verdict.valid;
    expect(meets('cdex-task-data-request')).toBe(true);
    expect(meets('cdex-task-attachment-request')).toBe(false);
  });
});
