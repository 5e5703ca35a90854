// Hands authorizations to the plan's utilization management (UM) systems, by webhook or by forwarding to
// another PAS server.

import type { z } from 'zod';
import { messageOf, SetupError } from '../../platform/errors.js';
import type { NewJob } from '../../platform/jobs/job.js';
import { PermanentFailure } from '../../platform/jobs/runner.js';
import type { Outbound } from '../../platform/outbound/client.js';
import { type Credentials, readCredentials } from '../access/fhir-client.js';
import type { Authorization, VersionCause } from '../authorizations/authorization.js';
import type { SYSTEM_SETTINGS } from '../settings/systems.js';

export type WebhookSystem = Readonly<{ kind: 'webhook'; url: string; secret: Buffer }>;

/** `url` is a FHIR base, in which `{release}` stands for the release of the request. */
export type PasSystem = Readonly<{
  kind: 'forward';
  url: string;
  client?: Credentials;
}>;

type System = WebhookSystem | PasSystem;

/** The plan's utilization management systems, by name. */
export type Systems = ReadonlyMap<string, System>;

const SHORTEST_SECRET = 24;

type Environment = Readonly<Record<string, string | undefined>>;

async function connect(
  settings: z.output<typeof SYSTEM_SETTINGS>,
  folder: string,
  environment: Environment,
): Promise<System> {
  const { webhook, secret_env = '', pas = '' } = settings;
  if (webhook) {
    const text = environment[secret_env] ?? '';
    const secret = text.startsWith('whsec_') ? Buffer.from(text.slice(6), 'base64') : Buffer.from(text);
    if (secret.length < SHORTEST_SECRET)
      throw new Error(
        `the environment variable ${secret_env} must hold a secret of at least ${SHORTEST_SECRET} bytes`,
      );
    return { kind: 'webhook', url: webhook, secret };
  }
  const client = await readCredentials(settings, folder);
  return { kind: 'forward', url: pas.replace(/\/+$/, ''), client };
}

/** Reads the systems' secrets, and checks that they may be called, so that a mistake shows at start-up. */
export async function connectSystems(
  all: Readonly<Record<string, z.output<typeof SYSTEM_SETTINGS>>>,
  folder: string,
  environment: Environment,
  outbound: Outbound,
): Promise<Systems> {
  const systems = new Map<string, System>();
  for (const [name, settings] of Object.entries(all)) {
    try {
      const system = await connect(settings, folder, environment);
      const fault = outbound.fault(system.url, 'any');
      if (fault) throw new Error(`its URL cannot be called: ${fault}`);
      systems.set(name, system);
    } catch (error) {
      throw new SetupError(`${folder}/payer.yaml: systems.${name}: ${messageOf(error)}`);
    }
  }
  return systems;
}

/** A job can outlive its system's entry in `payer.yaml`, and is then given up. */
export function systemNamed<Kind extends System['kind']>(systems: Systems, name: string, kind: Kind) {
  const system = systems.get(name);
  if (system?.kind !== kind)
    throw new PermanentFailure(
      `payer.yaml has no ${kind === 'webhook' ? kind : 'PAS'} system named ${name}.`,
    );
  return system as Extract<System, { kind: Kind }>;
}

export type HandOff = Readonly<{ system: string; id: string; version: number }>;

export const handOffLane = ({ system, id }: Omit<HandOff, 'version'>): string => `system ${system} ${id}`;

/** The items that were handed to any of these systems. */
export function sequencesOf({ items }: Authorization, systems: readonly string[]): number[] {
  return items
    .filter(({ system }) => system !== undefined && systems.includes(system))
    .map(({ requested }) => requested.sequence);
}

/**
 * The changes that go to a PAS server. PAS has no message for a plan's own actions, but expediting can go as
 * an update.
 */
const FORWARDED: readonly VersionCause[] = ['submitted', 'updated', 'cancelled', 'expedited'];

/** A job for each system that has items of the authorization. One authorization's messages keep their order. */
export function handOffs(
  systems: Systems,
  { id, version, cause, items }: Authorization,
  from: readonly string[] = [],
): NewJob[] {
  const names = new Set(
    items.flatMap(({ system }) => (system === undefined || from.includes(system) ? [] : [system])),
  );
  return [...names].flatMap((system) => {
    // A system that has left payer.yaml still gets its job, which fails where an administrator will see it.
    const kind = systems.get(system)?.kind ?? 'webhook';
    if (kind === 'forward' && !FORWARDED.includes(cause)) return [];
    const payload: HandOff = { system, id, version };
    return [{ kind, lane: handOffLane(payload), target: system, payload }];
  });
}
