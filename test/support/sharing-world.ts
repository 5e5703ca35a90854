import { expect } from 'vitest';
import { askForToken, assertion, bearing, signIn } from './clients.js';
import { act, subscribe, subscription, update } from './lifecycle.js';
import { asPayer, bulkMatch, importRoster, patientIdOf } from './members.js';
import { errorCodeOf, refOf, resourceOf } from './pas.js';
import { startPayer } from './payer.js';
import {
  CLIENTS,
  FATES,
  MARKER,
  MEMBERS,
  markerOf,
  partsFor,
  requestFor,
  rosterOf,
} from './sharing-cases.js';
import { levelOf, recordMatch } from './sharing-model.js';

export const distinct = (list) => [...new Set(list)].sort();

const DAY_MS = 86_400_000;

/** A server outside demo mode on which a drawn history is played, with the model's state kept in step. */
export class World {
  authorizations = [];
  secrets = [];
  turns = 0;

  /** @param cases is told of each kind of step that met a live permission */
  static async create(name, drawn, cases) {
    const world = Object.assign(new World(), { name, cases, payer: await startPayer({ demo: false }) });
    await world.addMembers(drawn.flagged);
    await world.addClients();
    for (const [index, one] of drawn.authorizations.entries()) await world.submit(one, index);
    return world;
  }

  /** The markers, the numbers of authorizations, and the ids and first names of members that occur in a value. */
  secretsIn(value) {
    const text = JSON.stringify(value);
    return distinct([
      ...(text.match(MARKER) ?? []),
      ...this.secrets.filter((secret) => text.includes(secret)),
    ]);
  }

  async addMembers(flagged) {
    this.admin = await signIn(this.payer, { role: 'admin', npis: [] });
    this.members = MEMBERS.map((member, index) => ({
      ...member,
      flags: new Set(index === flagged.member ? [flagged.flag] : []),
      authorizations: [],
    }));
    expect(await importRoster(this.admin, rosterOf(this.members))).toMatchObject({ created: MEMBERS.length });
    for (const member of this.members) {
      member.patientId = await patientIdOf(this.admin, member.id);
      this.secrets.push(member.patientId, member.id, member.given, member.subscriberId);
    }
    // All have the same period of coverage, so one member's Coverage gives the id of each, even of one who opted out.
    const open = this.members.find(({ flags }) => flags.size === 0);
    const scout = { ...CLIENTS[0], ...(await asPayer(this.payer, { payerIds: [CLIENTS[0].id] })) };
    await this.postMatch(scout, partsFor(open, scout, { terms: 'regular' }));
    const { id } = resourceOf((await scout.get(`/fhir/Coverage?patient=${open.patientId}`)).body, 'Coverage');
    for (const member of this.members) member.coverageId = id.replace(open.patientId, member.patientId);
  }

  async addClients() {
    this.clients = [];
    for (const client of CLIENTS) {
      const signedIn = await (client.role === 'payer'
        ? asPayer(this.payer, { payerIds: [client.id] })
        : signIn(this.payer, { npis: [client.id] }));
      this.clients.push({ ...client, ...signedIn, permits: new Map(), matches: [], exports: [] });
    }
    this.providers = this.clients.filter(({ role }) => role === 'provider');
    for (const provider of this.providers) {
      if (provider.inNetwork)
        await this.payer.sql("insert into network values ($1, '', '2020-01-01') on conflict do nothing", [
          provider.id,
        ]);
      const terms = { filter: `org-identifier=${provider.id}`, channel: { type: 'websocket' } };
      provider.subscription = await subscribe(provider, subscription(undefined, terms), '2.0');
    }
  }

  /** The same client, with a token of fewer scopes. */
  async narrowed(client, scope) {
    const { body } = await askForToken(this.payer, await assertion(this.payer, client), { scope });
    return bearing(this.payer, body.access_token);
  }

  async send(authorization, bundle) {
    const { status, body, text } = await authorization.sender.submit(bundle);
    expect(status, `${authorization.addition}: ${text}`).toBe(200);
    expect(errorCodeOf(body), authorization.addition).toBeUndefined();
    authorization.markers.push(...this.secretsIn(bundle).filter((secret) => secret.match(MARKER)));
    return body;
  }

  async submit(drawn, index) {
    // A request that is denied whole cannot be updated.
    const timing = drawn.fates.every((fate) => FATES[fate].denied) ? 'first' : drawn.timing;
    const one = {
      ...drawn,
      label: `a${index}`,
      member: this.members[drawn.member],
      sender: this.clients[drawn.sender],
      colleague: this.clients[drawn.colleague],
      timing,
      hasAddition: timing !== 'added',
      markers: [],
    };
    one.bundle = requestFor(one, one.hasAddition);
    const response = await this.send(one, one.bundle);
    one.ref = refOf(response);
    one.asks = ['CommunicationRequest', 'Task'].flatMap((type) => {
      const asked = resourceOf(response, type);
      return asked ? `${type}/${asked.id}` : [];
    });
    const items = one.fates.flatMap((fate, at) => {
      const [outcome, sequence] = [FATES[fate].ruling, at + 1];
      return outcome ? { sequence, outcome, reason: markerOf(one, `reason${sequence}`) } : [];
    });
    if (items.length) {
      const reviewer = markerOf(one, 'reviewer');
      const { status, text } = await act(this.admin, one.ref, 'decision', { reviewer, items });
      expect(status, text).toBe(200);
      one.markers.push(reviewer, ...items.map(({ reason }) => reason));
    }
    this.secrets.push(one.ref);
    this.authorizations.push(one);
    one.member.authorizations.push(one);
  }

  async sendUpdates() {
    for (const one of this.authorizations.filter(({ timing }) => timing !== 'first')) {
      const bundle = requestFor(one, one.timing === 'added', (options) => update(one.bundle, options));
      expect(refOf(await this.send(one, bundle))).toBe(one.ref);
      one.hasAddition = true;
    }
  }

  async play(steps) {
    for (const step of steps)
      await this[step.does]({
        ...step,
        client: this.clients[step.client],
        member: this.members[step.member],
      });
  }

  note(what, client, member) {
    if (levelOf(client, member)) this.cases.add(`${what} after a permission`);
  }

  postMatch(client, parameter) {
    return client.post('/v2.1/fhir/Patient/$member-match', { resourceType: 'Parameters', parameter });
  }

  async match({ client, asked }) {
    const member = this.members[asked.member];
    this.note(asked.terms, client, member);
    const { status, text } = await this.postMatch(client, partsFor(member, client, asked));
    expect([status, this.secretsIn(text)], `${this.name}, ${client.name}: a match, ${asked.terms}`).toEqual(
      recordMatch(client, member, asked.terms) ? [200, [member.patientId]] : [422, []],
    );
  }

  async bulkMatch({ client, asked }) {
    const members = asked.map(({ member }) => this.members[member]);
    const parts = asked.map((one, at) => partsFor(members[at], client, one, true));
    const job = await bulkMatch(
      client,
      parts,
      '2.2',
      client.role === 'payer' ? undefined : 'provider-member-match',
    );
    const matched = members.filter((member, at) => {
      this.note(asked[at].terms, client, member);
      return recordMatch(client, member, asked[at].terms);
    });
    const sent = this.secretsIn(parts);
    expect(
      this.secretsIn(job.files).filter((secret) => !sent.includes(secret)),
      `${this.name}, ${client.name}: a bulk match, ${asked.map(({ terms }) => terms)}`,
    ).toEqual(distinct(matched.map(({ patientId }) => patientId)));
    client.matches.push({ ...job, group: job.groups.match, matched });
  }

  async endByStaff({ client, member }) {
    this.note('endByStaff', client, member);
    const { status } = await this.admin.delete(`/admin/members/${member.id}/access/${client.clientId}`);
    expect(levelOf(client, member) ? [200] : [200, 404]).toContain(status);
    client.permits.delete(member);
  }

  /** Tokens last minutes, so the permission is made older and not the clock. */
  async age({ client, member, days }) {
    this.note('age', client, member);
    await this.payer.sql(
      "update member_links set permission = (permission::jsonb || jsonb_build_object('since', $3::text))::json where client_id = $1 and member_id = $2",
      [client.clientId, member.id, new Date(Date.now() - days * DAY_MS).toISOString().slice(0, 10)],
    );
    const permit = client.permits.get(member);
    if (permit) permit.days = days;
  }

  async flag({ member, flag }) {
    expect((await this.admin.patch(`/admin/members/${member.id}/flags`, { [flag]: true })).status).toBe(200);
    member.flags.add(flag);
  }
}
