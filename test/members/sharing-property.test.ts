import fc from 'fast-check';
import { expect, test } from 'vitest';
import { OPERATIONS } from '../../src/api/modules.js';
import { service, sign } from '../support/crd.js';
import { inquire, inquiry } from '../support/lifecycle.js';
import { download, finish } from '../support/members.js';
import { FATES, HARMLESS, markerOf, SENSITIVE, TERMS, worlds } from '../support/sharing-cases.js';
import { isSensitive, levelOf, mayInquire, mayRead, stillTold, toldOf } from '../support/sharing-model.js';
import { distinct, World } from '../support/sharing-world.js';

/** The test says so if a seed draws worlds that lack one of the wanted cases. */
const SAMPLING = { seed: 3, numRuns: 2 };
const TYPES = ['Patient', 'Coverage', 'ExplanationOfBenefit'];
const BASES = ['/fhir', '/v2.0/fhir', '/v2.1/fhir', '/v2.2/fhir'];
const FORM = 'application/x-www-form-urlencoded';

/** The routes of partners that this test leaves out. Any other, and so any new one, must be walked. */
const NOT_WALKED = [
  // These tell of the server, the plan's forms, or the caller's own tokens and faults.
  /^(metadata|validate|validationFaults|health\.(live|ready)|hrex\.(rootD|d)iscovery|crd\.discovery)$/,
  /^auth\.(discovery|rootDiscovery|keys|introspect|register)$/,
  /^dtr\.((read|search)(Questionnaire|Library|ValueSet)|expand(ByPost)?|logErrors)$/,
  // These answer about what the caller has just sent, or give back its own estimates and forms.
  /^dtr\.(package(AtBase)?|nextQuestion(Adaptive)?(AtBase)?|nextQuestionAtAdaptiveUrl|readResponse)$/,
  /^(cdex\.(submit(Claim)?Attachment|updateTask)|pct\.(submit|readBundle|searchBundle))$/,
  // The other hooks look up an authorization as order-sign does, and feedback is answered with nothing.
  /^crd\.(order-(select|dispatch)|appointment-book|encounter-(start|discharge)|[a-z-]+-feedback)$/,
  // These manage subscriptions, or signal that an event can be fetched.
  /^pas\.((search|read|update|delete|deleteMatching)Subscription|subscriptionStatus(es)?(ByPost)?|websocket|stomp)$/,
  // These always refuse.
  /^pas\.delete(Matching)?(ClaimResponse|Bundle|Claim)$/,
];

const SHARING_ROUTES = OPERATIONS.filter(
  ({ id, access: { roles = ['payer'] } }) =>
    (roles.includes('payer') || roles.includes('provider')) && !NOT_WALKED.some((ids) => ids.test(id)),
).map(({ id }) => id);

const each = (list, work) => Promise.all(list.map(work));
const entriesOf = ({ entry = [] }) => entry.map(({ resource }) => resource);
const ofType = (told, type) => told.filter((one) => one.type === type);
const byId = (one, other) => `${one.type}/${one.id}`.localeCompare(`${other.type}/${other.id}`);
const largestMatchOf = ({ matches }) => matches.toSorted((a, b) => b.matched.length - a.matched.length)[0];

/** The resources are those that the model gives, with its items and its secrets: no more and no fewer. */
function expectTold(world, label, resources, told) {
  const found = resources.map((resource) => ({
    type: resource.resourceType,
    id: resource.id,
    items: resource.item?.map(({ sequence }) => sequence),
    secrets: world.secretsIn(resource),
  }));
  const wanted = told.map(({ type, id, items, secrets }) => ({
    type,
    id,
    items,
    secrets: distinct(secrets),
  }));
  expect(found.sort(byId), label).toEqual(wanted.sort(byId));
}

/** The answer has this status, and no secret in its body or headers but those allowed and those that were asked with. */
function expectOnly(world, label, { status, text, headers }, wanted, allowed = []) {
  const known = [...allowed, ...world.secretsIn(label)];
  const leaked = world.secretsIn([text, headers]).filter((secret) => !known.includes(secret));
  expect({ status, leaked }, label).toEqual({ status: wanted, leaked: [] });
}

/** A GET, or for some searches its POST, at each FHIR base in turn. */
async function ask(world, client, path) {
  const turn = world.turns++;
  const base = BASES[turn % BASES.length];
  const [, type, query] = /^(\w+)\?(.*)/.exec(path) ?? [];
  const isPosted = type && turn % 3 === 0;
  const answer = await (isPosted
    ? client.post(`${base}/${type}/_search`, query, FORM)
    : client.get(`${base}/${path}`));
  return [`${world.name}, ${client.name}: ${isPosted ? 'POST' : 'GET'} ${base}/${path}`, answer];
}

async function readMembers(world, client) {
  const secretsOf = (told) => told.flatMap(({ secrets }) => secrets);
  const read = async (path, told) => {
    const [label, answer] = await ask(world, client, path);
    expectOnly(world, label, answer, told.length ? 200 : 404, secretsOf(told));
    if (told.length)
      expectTold(world, label, answer.body.entry ? entriesOf(answer.body) : [answer.body], told);
  };
  const search = async (path, told) => {
    const [label, answer] = await ask(world, client, path);
    expectOnly(world, label, answer, 200, secretsOf(told));
    expectTold(world, label, entriesOf(answer.body), told);
  };
  for (const member of world.members) {
    const { patientId, coverageId, id, subscriberId, authorizations } = member;
    const told = toldOf(client, member);
    const [patients, coverages, shared] = TYPES.map((type) => ofType(told, type));
    await read(`Patient/${patientId}/$everything`, told);
    await read(`Patient/${patientId}`, patients);
    await read(`Coverage/${coverageId}`, coverages);
    await search(`Patient?identifier=${id}`, patients);
    await search(`Coverage?patient=${patientId}`, coverages);
    await search(`Coverage?identifier=${subscriberId}`, []);
    await search(`ExplanationOfBenefit?patient=${patientId}`, shared);
    // Of a member who may not be read, two authorizations are enough to show that none is found by its number.
    for (const [index, { ref }] of (told.length ? authorizations : authorizations.slice(0, 2)).entries()) {
      const one = shared.filter((resource) => resource.id === ref);
      if (index % 2 === 0) await read(`ExplanationOfBenefit/${ref}`, one);
      else await search(`ExplanationOfBenefit?${index % 4 === 1 ? '_id' : 'identifier'}=${ref}`, one);
    }
    // Naming a member who may be read opens nothing of another's.
    const foreign = world.authorizations.find((other) => other.member !== member);
    if (told.length) await search(`ExplanationOfBenefit?patient=${patientId}&_id=${foreign.ref}`, []);
  }
}

/** Files of earlier exports are downloaded again, and then each kind of export is run. */
async function exportMembers(world, client) {
  for (const { name, manifest, told } of client.exports) {
    const resources = await each(manifest.output, ({ url }) => download(client, url));
    expectTold(
      world,
      `${world.name}, ${client.name}: ${name} again`,
      resources.flat(),
      stillTold(client, told),
    );
  }
  const { group, matched } = largestMatchOf(client);
  const named = world.members.filter((_, index) => index % 2 === 0);
  const parameter = named.map(({ patientId }) => ({
    name: 'patient',
    valueReference: { reference: `Patient/${patientId}` },
  }));
  const post = (path, more) => client.post(`/v2.2/fhir/${path}`, { resourceType: 'Parameters', ...more });
  const kinds = [
    ['the export of all', client.get('/v2.0/fhir/Patient/$export'), world.members],
    ['the export of some', post('Patient/$export', { parameter }), named],
    ['the export of a Group', post(`Group/${group.id}/$davinci-data-export`), matched],
  ];
  await each(kinds, async ([name, call, members]) => {
    const label = `${world.name}, ${client.name}: ${name}`;
    const { url, manifest, files } = await finish(client, await call.set('Prefer', 'respond-async'));
    const told = members.flatMap((member) => toldOf(client, member));
    expectTold(world, label, Object.values(files).flat(), told);
    expect(world.secretsIn(manifest), label).toEqual([]);
    client.exports.push({ name, url, manifest, told });
  });
}

/** A client finds its own Groups as they were made, and nothing of another's Groups and jobs. */
async function readGroupsAndJobs(world, client) {
  const own = client.matches.flatMap(({ groups }) => Object.values(groups));
  const [label, { body }] = await ask(world, client, 'Group?_count=200');
  expect(entriesOf(body).sort(byId), label).toEqual(own.sort(byId));
  const { group } = largestMatchOf(client);
  expect((await ask(world, client, `Group/${group.id}`))[1].body, label).toEqual(group);
  for (const other of world.clients.filter((one) => one !== client)) {
    const [theirs, job] = [largestMatchOf(other), other.exports.at(-1)];
    const calls = [
      client.get(`/fhir/Group/${theirs.group.id}`),
      client.post(`/fhir/Group/${theirs.group.id}/$davinci-data-export`, { resourceType: 'Parameters' }),
      client.get(`${theirs.url}/Group.ndjson`),
      client.get(job.url),
      client.get(job.manifest.output.at(-1)?.url ?? `${job.url}/Patient.ndjson`),
      client.delete(job.url),
    ];
    for (const call of calls)
      expectOnly(world, `${world.name}, ${client.name}: ${call.method} ${call.url}`, await call, 404);
  }
}

/** A provider gets whole records of its own requests, and whatever it has matched, none of another's. */
async function readRequests(world, client) {
  const expectAbout = (label, answer, authorizations, required = authorizations) => {
    const secrets = authorizations.flatMap(({ ref, member, markers }) => [
      ref,
      ...markers,
      member.id,
      member.given,
      member.subscriberId,
    ]);
    expectOnly(world, label, answer, 200, secrets);
    const found = world.secretsIn(answer.text);
    const missing = required.filter(
      (one) => !found.includes(one.ref) && !found.includes(markerOf(one, 'provider')),
    );
    expect(
      missing.map(({ label }) => label),
      label,
    ).toEqual([]);
  };
  const own = world.authorizations.filter((one) => mayRead(client, one));
  for (const type of ['ClaimResponse', 'Bundle', 'Claim'])
    expectAbout(...(await ask(world, client, `${type}?_count=200`)), own);
  for (const type of ['CommunicationRequest', 'Task'])
    expectAbout(
      ...(await ask(world, client, `${type}?_count=200`)),
      own.filter(({ asks }) => asks.length),
    );
  for (const [index, one] of world.authorizations.entries()) {
    const paths = [
      'ClaimResponse/#',
      'Bundle/#',
      'Claim/#',
      'ClaimResponse/#/_history',
      'ClaimResponse/#/_history/1',
    ];
    for (const path of [paths[index % paths.length].replace('#', one.ref), ...one.asks]) {
      const [label, answer] = await ask(world, client, path);
      if (mayRead(client, one)) expectAbout(label, answer, [one]);
      else expectOnly(world, label, answer, 404);
    }
  }

  const label = `${world.name}, ${client.name}`;
  for (const [index, member] of world.members.entries()) {
    const known = member.authorizations.filter((one) => mayInquire(client, one));
    const answer = await inquire(client, inquiry({ member, npi: client.id }), `2.${index % 3}`);
    expectAbout(`${label}: $inquire for ${member.id}`, answer, known);
    const signed = await sign(client, [service(FATES.approved.service)], { member });
    expectOnly(
      world,
      `${label}: order-sign for ${member.id}`,
      signed,
      200,
      known.flatMap((one) => [one.ref, markerOf(one, 'provider')]),
    );
  }

  const events = `${client.subscription}/$events`;
  const reviewed = own.filter(({ fates }) => fates.some((fate) => FATES[fate].ruling));
  expectAbout(`${label}: GET $events`, await client.get(events), own, reviewed);
  expectAbout(
    `${label}: POST $events`,
    await client.post(events, { resourceType: 'Parameters' }),
    own,
    reviewed,
  );
  const other = world.providers.find((one) => one !== client);
  expectOnly(world, `${label}: another's $events`, await client.get(`${other.subscription}/$events`), 404);
  const narrow = await world.narrowed(client, 'system/Subscription.cruds');
  expectOnly(world, `${label}: $events without the scope`, await narrow.get(events), 403);
}

/** Notes which cases the model has just had to decide, so that the generators cannot drift into easy ones. */
function noteCases({ clients, members, cases }) {
  for (const client of clients) {
    for (const member of members) {
      const level = levelOf(client, member);
      if (client.permits.has(member))
        for (const flag of member.flags) cases.add(`${client.role} of a member with ${flag}`);
      const exported = client.exports.flatMap(({ told }) => told).filter((one) => one.member === member);
      for (const { level: then } of ofType(exported, 'ExplanationOfBenefit'))
        cases.add(`a ${then} export, downloaded with ${level ?? 'no'} permission`);
      if (!level) continue;
      const relatives = members.filter(({ subscriberId }) => subscriberId === member.subscriberId);
      if (relatives.some((other) => !levelOf(client, other))) cases.add('one member of a family');
      for (const one of member.authorizations.filter(({ hasAddition }) => hasAddition)) {
        if (one.fates.every((fate) => FATES[fate].denied) && client.role === 'payer') continue;
        if (level === 'regular') cases.add(one.addition);
        if (isSensitive(one)) cases.add(`${level} ${client.role}, sensitive ${one.timing}`);
        for (const fate of one.fates) cases.add(`${level} ${client.role}, ${fate}`);
      }
    }
  }
}

const WANTED_CASES = [
  ...Object.keys({ ...SENSITIVE, ...HARMLESS }),
  ...['regular payer', 'sensitive payer', 'regular provider'].flatMap((reader) =>
    [...Object.keys(FATES), 'sensitive first', 'sensitive added', 'sensitive dropped'].map(
      (what) => `${reader}, ${what}`,
    ),
  ),
  ...['payer', 'provider'].flatMap((role) =>
    ['sensitive', 'payerOptOut', 'providerOptOut'].map((flag) => `${role} of a member with ${flag}`),
  ),
  ...[...Object.keys(TERMS), 'endByStaff', 'age'].map((what) => `${what} after a permission`),
  'one member of a family',
  'a sensitive export, downloaded with regular permission',
  'a sensitive export, downloaded with no permission',
  'a regular export, downloaded with no permission',
];

async function walk(world) {
  await each(world.clients, (client) => readMembers(world, client));
  await each(world.clients, (client) => exportMembers(world, client));
  await each(world.clients, (client) => readGroupsAndJobs(world, client));
  noteCases(world);
}

test('no route that shares gives anything sensitive or anybody else’s, and each gives what is allowed', async () => {
  const [cases, served] = [new Set(), new Set()];
  for (const [index, drawn] of fc.sample(worlds, SAMPLING).entries()) {
    const world = await World.create(`World ${index} of seed ${SAMPLING.seed}`, drawn, cases);
    await world.play(drawn.earlier);
    await walk(world);
    await world.sendUpdates();
    await world.play(drawn.later);
    await walk(world);
    await each(world.providers, (client) => readRequests(world, client));
    for (const client of world.clients) expect((await client.delete(client.exports[0].url)).status).toBe(202);
    for (const { operation, status } of world.payer.logs.map((line) => JSON.parse(line)))
      if (status < 300) served.add(operation);
    await world.payer.stop();
  }
  expect(
    SHARING_ROUTES.filter((id) => !served.has(id)),
    'routes that were not walked',
  ).toEqual([]);
  expect(
    WANTED_CASES.filter((name) => !cases.has(name)),
    'cases that were not drawn',
  ).toEqual([]);
}, 240_000);
