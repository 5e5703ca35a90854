import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { z } from 'zod';
import { messageOf, SetupError } from '../../platform/errors.js';
import type { NewJob } from '../../platform/jobs/queue.js';
import type { Outbound } from '../../platform/outbound/client.js';
import { scalar } from '../../platform/yaml.js';
import { type ClientKey, readPrivateKey } from '../access/request-token.js';
import type { Authorization, Cause } from '../authorizations/authorization.js';

const url = scalar.matching(/^https?:\/\/\S+$/, 'a URL');

/** One entry under `systems` in `payer.yaml`. */
export const SYSTEM_SETTINGS = z
  .strictObject({
    webhook: url.optional(),
    secret_env: scalar.matching(/^[A-Za-z_]\w*$/, 'the name of an environment variable').optional(),
    pas: url.optional(),
    client_id: scalar.text.optional(),
    key_file: scalar.text.optional(),
    token_url: url.optional(),
  })
  .refine(({ webhook, pas }) => !webhook !== !pas, 'give either webhook or pas')
  .refine(({ webhook, secret_env }) => !webhook === !secret_env, 'webhook and secret_env go together')
  .refine(
    ({ pas, client_id, key_file }) => !client_id === !key_file && Boolean(pas || !client_id),
    'client_id and key_file go together, with pas',
  );

export type WebhookSystem = Readonly<{ kind: 'webhook'; url: string; secret: Buffer }>;

/** `url` is a FHIR base, in which `{release}` stands for the release of the request. */
export type PasSystem = Readonly<{
  kind: 'forward';
  url: string;
  client?: Readonly<{ id: string; key: ClientKey; tokenUrl?: string }>;
}>;

/** The plan's utilization management systems, by name. */
export type Systems = ReadonlyMap<string, WebhookSystem | PasSystem>;

const SHORTEST_SECRET = 24;

type Environment = Readonly<Record<string, string | undefined>>;

async function connect(
  settings: z.output<typeof SYSTEM_SETTINGS>,
  folder: string,
  environment: Environment,
): Promise<WebhookSystem | PasSystem> {
  const { webhook, secret_env = '', pas = '', client_id, key_file, token_url } = settings;
  if (webhook) {
    const text = environment[secret_env] ?? '';
    const secret = text.startsWith('whsec_') ? Buffer.from(text.slice(6), 'base64') : Buffer.from(text);
    if (secret.length < SHORTEST_SECRET)
      throw new Error(
        `the environment variable ${secret_env} must hold a secret of at least ${SHORTEST_SECRET} bytes`,
      );
    return { kind: 'webhook', url: webhook, secret };
  }
  const client =
    client_id && key_file
      ? {
          id: client_id,
          key: await readPrivateKey(readFileSync(resolve(folder, key_file), 'utf8')),
          tokenUrl: token_url,
        }
      : undefined;
  return { kind: 'forward', url: pas.replace(/\/+$/, ''), client };
}

/** Reads the systems' secrets, and checks that they may be called, so that a mistake shows at start-up. */
export async function connectSystems(
  all: Readonly<Record<string, z.output<typeof SYSTEM_SETTINGS>>>,
  folder: string,
  environment: Environment,
  outbound: Outbound,
): Promise<Systems> {
  const systems = new Map<string, WebhookSystem | PasSystem>();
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

export type HandOff = Readonly<{ system: string; id: string; version: number }>;

/** PAS has a message for what a provider does, and none for what a plan does. */
const FORWARDED: readonly Cause[] = ['submitted', 'updated', 'cancelled'];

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
    return kind === 'forward' && !FORWARDED.includes(cause)
      ? []
      : [
          {
            kind,
            lane: `system ${system} ${id}`,
            target: system,
            payload: { system, id, version } satisfies HandOff,
          },
        ];
  });
}
