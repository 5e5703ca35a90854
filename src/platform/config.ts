import { z } from 'zod';
import { SetupError } from './errors.js';

const whole = (least: number, most: number) => z.coerce.number().int().min(least).max(most);

const ENVIRONMENT = z.object({
  PORT: whole(0, 65_535).default(8080),
  HOST: z.string().default('127.0.0.1'),
  BASE_URL: z
    .url({ protocol: /^https?$/, error: 'expected an http or https URL' })
    .transform((url) => url.replace(/\/+$/, ''))
    .optional(),
  DATABASE_URL: z
    .string()
    .regex(/^(postgres|postgresql|socket):/, 'expected a postgres:// URL')
    .optional(),
  DATABASE_POOL_SIZE: whole(2, 500).default(16),
  DATA_DIR: z.string().optional(),
  LOG_LEVEL: z
    .string()
    .toLowerCase()
    .pipe(z.enum(['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent']))
    .default('info'),
});

export type Config = Readonly<z.output<typeof ENVIRONMENT>>;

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
