import { execFile } from 'node:child_process';
import { generateKeyPairSync, randomUUID, sign } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { matchBody, NEW_PAYER } from './match-request.js';
import { inProject, MAIN } from './server.js';

const MEMBERS = 20_000;
const CLINIC = '1999999984';

const letters = (number) =>
  [...String(number).padStart(5, '0')].map((digit) => 'bdfgklmnpr'[digit]).join('a');
const person = (number) => ({
  memberId: `M${100_000 + number}`,
  subscriberId: `S${100_000 + number}`,
  first: `${letters(number).split('').reverse().join('')}o`,
  last: `${letters(number)}son`,
  born: new Date(Date.UTC(1940, 0, 1 + number)).toISOString().slice(0, 10),
});

export const sample = (name) =>
  JSON.stringify(JSON.parse(readFileSync(inProject(`seed/${name}.json`), 'utf8')));

/** A sample's text, each time for the next member and with a new id. Parsing it anew would slow the load itself. */
function varied(text, id, members = MEMBERS) {
  const pieces = text.split(
    new RegExp(`(DEMO1001|DEMO1000|(?<=["/])(?:Sample|Adult|${id})(?=")|1961-04-12)`),
  );
  let turn = 0;
  return () => {
    const { memberId, subscriberId, first, last, born } = person((turn++ * 7919) % members);
    const values = {
      DEMO1001: memberId,
      DEMO1000: subscriberId,
      Sample: last,
      Adult: first,
      '1961-04-12': born,
      [id]: randomUUID(),
    };
    return pieces.map((piece, index) => (index % 2 ? values[piece] : piece)).join('');
  };
}

const ADULT = {
  memberId: 'DEMO1001',
  subscriberId: 'DEMO1000',
  first: 'Adult',
  last: 'Sample',
  born: '1961-04-12',
};
const HOOK = sample('hooks/order-sign');

/** What to send for each operation, for the first `members` of the roster. */
export const traffic = (members) => ({
  submit: {
    path: '/fhir/Claim/$submit',
    next: varied(sample('requests/consultation'), 'consultation', members),
    expected: '"A1"',
  },
  inquire: {
    path: '/fhir/Claim/$inquire',
    next: varied(sample('follow-ups/inquiry'), 'inquiry', members),
    expected: '"A1"',
  },
  'member-match': {
    path: '/fhir/Patient/$member-match',
    role: 'payer',
    next: varied(JSON.stringify(matchBody(ADULT)), 'THEIRS-1', members),
    expected: 'MemberIdentifier',
  },
  'questionnaire-package': {
    path: '/fhir/Questionnaire/$questionnaire-package',
    next: varied(sample('packages/home-oxygen'), 'oxygen', members),
    expected: '"Library"',
  },
  'order-sign': {
    path: '/cds-services/order-sign',
    next: varied(HOOK, JSON.parse(HOOK).hookInstance, members),
    expected: 'auth-needed',
  },
});

/** The demo plan as it is served in production, with a roster, two providers and another payer. */
export async function production(
  { folder, newDatabase, serve },
  { plan = inProject('seed'), flags = [] } = {},
) {
  const databaseUrl = await newDatabase();
  const server = await serve(databaseUrl, 0, [...flags, MAIN, 'serve', '--plan', plan]);
  const run = async (...args) =>
    (
      await promisify(execFile)(process.execPath, [MAIN, ...args], {
        env: { ...process.env, DATABASE_URL: databaseUrl },
      })
    ).stdout.trim();
  const [roster, keyFile] = [join(folder, 'roster.csv'), join(folder, 'key.json')];
  const rows = Array.from(
    { length: MEMBERS },
    (_, number) => `${Object.values(person(number))},female,demo-ppo,2020-01-01`,
  );
  writeFileSync(
    roster,
    ['member_id,subscriber_id,first_name,last_name,birth_date,gender,plan,coverage_start', ...rows].join(
      '\n',
    ),
  );
  await run('members', 'import', roster);
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  writeFileSync(
    keyFile,
    JSON.stringify({ keys: [{ ...publicKey.export({ format: 'jwk' }), kid: 'bench' }] }),
  );
  const add = (role, npi) =>
    run('clients', 'add', '--name', role, '--role', role, '--npi', npi, '--key', keyFile);
  const ids = {
    provider: await add('provider', CLINIC),
    neighbour: await add('provider', CLINIC),
    payer: await add('payer', NEW_PAYER),
  };

  function jwt(role, path) {
    const iat = Math.floor(Date.now() / 1000);
    const signed = [
      { alg: 'RS384', typ: 'JWT', kid: 'bench' },
      { iss: ids[role], sub: ids[role], aud: server.url + path, iat, exp: iat + 280, jti: randomUUID() },
    ]
      .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
      .join('.');
    return `${signed}.${sign('sha384', Buffer.from(signed), privateKey).toString('base64url')}`;
  }

  /** The same traffic, with a fresh access token. */
  async function authorized(kind) {
    const body = new URLSearchParams({
      grant_type: 'client_credentials',
      scope: 'system/*.cruds',
      client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
      client_assertion: jwt(kind.role ?? 'provider', '/auth/token'),
    });
    const { access_token } = await (await fetch(`${server.url}/auth/token`, { method: 'POST', body })).json();
    return { ...kind, headers: () => ({ authorization: `Bearer ${access_token}` }) };
  }
  return { ...server, jwt, authorized };
}
