// The infrastructure, which knows nothing of prior authorization: configuration, PostgreSQL, HTTP, logs and files.
import { isIP } from 'node:net';
import { availableParallelism } from 'node:os';
import ipaddr from 'ipaddr.js';
import { z } from 'zod';
import { SetupError } from './errors.js';

const whole = (least: number, most = Number.MAX_SAFE_INTEGER) => z.coerce.number().int().min(least).max(most);
const httpUrl = z.url({ protocol: /^https?$/, error: 'expected an http or https URL' });
const listOf = <T>(item: z.ZodType<T, string>) =>
  z
    .string()
    .transform((text) => text.split(/[\s,]+/).filter(Boolean))
    .pipe(z.array(item))
    .default([]);
const network = z
  .string()
  .refine(
    (text) => isIP(text.split('/')[0] ?? '') !== 0 && (!text.includes('/') || ipaddr.isValidCIDR(text)),
    'expected addresses or ranges, such as 10.2.0.0/16',
  );

const ENVIRONMENT = z
  .object({
    PORT: whole(0, 65_535).default(8080),
    HOST: z.string().default('127.0.0.1'),
    BASE_URL: httpUrl.transform((url) => url.replace(/\/+$/, '')).optional(),
    DATABASE_URL: z
      .string()
      .regex(/^(postgres|postgresql|socket):/, 'expected a postgres:// URL')
      .optional(),
    DATABASE_POOL_SIZE: whole(2, 500).default(16),
    DATA_DIR: z.string().optional(),
    SECRETS_KEYS: listOf(
      z
        .string()
        .regex(
          /^([A-Za-z0-9+/]{43}=|none)$/,
          'expected keys of 32 bytes in base64, as `openssl rand -base64 32` makes',
        ),
    ),
    LOG_LEVEL: z
      .string()
      .toLowerCase()
      .pipe(z.enum(['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent']))
      .default('info'),

    TLS_CERT_FILE: z.string().optional(),
    TLS_KEY_FILE: z.string().optional(),
    TRUST_PROXY: listOf(network),
    CORS_ORIGINS: listOf(httpUrl.transform((url) => new URL(url).origin)),

    AUTH_ISSUER: z.string().optional(),
    AUTH_AUDIENCE: z.string().optional(),
    AUTH_JWKS_URL: httpUrl.optional(),

    CONSOLE_ISSUER: httpUrl.optional(),
    CONSOLE_CLIENT_ID: z.string().optional(),
    CONSOLE_CLIENT_SECRET: z.string().optional(),
    CONSOLE_SCOPES: z.string().default('openid profile'),
    CONSOLE_ROLES_CLAIM: z.string().default('roles'),
    CONSOLE_IDLE_MINUTES: whole(1, 720).default(15),

    PLAN_WATCH_SECONDS: whole(0, 86_400).default(2),
    METRICS_PORT: whole(1, 65_535).optional(),
    METRICS_HOST: z.string().default('127.0.0.1'),

    OUTBOUND_PRIVATE_RANGES: listOf(network),
    OUTBOUND_TIMEOUT_SECONDS: whole(1, 300).default(10),

    WORKER_PROCESSES: whole(1, 64).default(Math.min(Math.max(availableParallelism() * 2, 4), 8)),
    WORKER_HEAP_MB: whole(64).optional(),
    WORKER_DEADLINE_SECONDS: whole(1).default(60),

    MIN_HEARTBEAT_SECONDS: whole(1).default(10),
    MAX_PAGE_MB: whole(1, 100).default(10),
    MAX_CLIENT_CONNECTIONS: whole(1).default(512),
    MAX_CLIENT_WEBSOCKETS: whole(1).default(64),
    MAX_CLIENT_DAILY_MB: whole(1).default(20_000),
    MAX_BODY_MB: whole(1, 400).default(10),
    MAX_ATTACHMENT_BODY_MB: whole(1, 400).default(50),
    MAX_IMPORT_MB: whole(1).default(2000),
    MAX_IN_FLIGHT_MB: whole(1).default(100),
    MAX_JSON_DEPTH: whole(10, 500).default(100),
    MAX_JSON_VALUES: whole(1000).default(1_000_000),
    MAX_BUNDLE_ENTRIES: whole(1).default(10_000),
    MAX_CLAIM_ITEMS: whole(1).default(999),
    MAX_ITEM_KB: whole(1).default(8),
    MAX_BULK_MEMBERS: whole(1).default(20_000),
    BODY_IDLE_SECONDS: whole(1).default(10),
    BODY_TOTAL_SECONDS: whole(1).default(120),
    RATE_LIMIT_PER_MINUTE: whole(1).default(6000),
  })
  .superRefine((config, context) => {
    const groups = [
      ['TLS_CERT_FILE', 'TLS_KEY_FILE'],
      ['CONSOLE_ISSUER', 'CONSOLE_CLIENT_ID'],
      ['AUTH_ISSUER', 'AUTH_AUDIENCE', 'AUTH_JWKS_URL'],
    ] as const;
    for (const group of groups) {
      const given = group.find((name) => config[name]);
      for (const name of group)
        if (given && !config[name])
          context.addIssue({ code: 'custom', path: [name], message: `is needed with ${given}` });
    }
  });

export type Config = Readonly<z.output<typeof ENVIRONMENT>>;

export const VARIABLES: readonly string[] = Object.keys(ENVIRONMENT.shape);

export const MB = 1024 * 1024;

export function readConfig(environment: Readonly<Record<string, string | undefined>>): Config {
  const given = Object.fromEntries(Object.entries(environment).filter(([, value]) => value !== ''));
  const result = ENVIRONMENT.safeParse(given);
  if (result.success) return result.data;
  throw new SetupError(
    result.error.issues
      .map(({ path, message }) => `Environment variable ${String(path[0])}: ${message}`)
      .join('\n'),
  );
}
