import type { Command } from 'commander';
import { type JsonObject, objectOf } from '../fhir/json.js';
import { readPrivateKey, tokenRequest } from '../payer/access/request-token.js';
import { readConfig } from '../platform/config.js';
import { codeOf, messageOf, SetupError } from '../platform/errors.js';
import { readText } from './read-file.js';
import { say } from './terminal.js';

type Options = Readonly<{ clientId: string; key: string; kid?: string; scope: string; url?: string }>;

/** This command is a client, calling the server that its user names, so the server's outbound rules do not apply. */
async function call(url: string, form?: URLSearchParams): Promise<JsonObject> {
  try {
    const response = await fetch(url, {
      method: form ? 'POST' : 'GET',
      body: form,
      redirect: 'error',
      signal: AbortSignal.timeout(15_000),
    });
    return objectOf(await response.json());
  } catch (error) {
    throw new SetupError(
      `No usable answer from ${url}: ${(error instanceof Error && codeOf(error.cause)) || messageOf(error)}`,
    );
  }
}

async function token(options: Options): Promise<void> {
  const { BASE_URL, PORT } = readConfig(process.env);
  const server = (options.url ?? BASE_URL ?? `http://127.0.0.1:${PORT}`).replace(/\/+$/, '');
  const text = readText(options.key);
  const key = await readPrivateKey(text).catch(() => {
    throw new SetupError(`${options.key} is not a private key in PEM or JWK form.`);
  });
  const { token_endpoint: tokenUrl } = await call(`${server}/.well-known/smart-configuration`);
  if (typeof tokenUrl !== 'string')
    throw new SetupError(`${server} names no token endpoint in its SMART configuration.`);
  const signingKey = { ...key, kid: options.kid ?? key.kid };
  const form = await tokenRequest(options.clientId, signingKey, tokenUrl, options.scope).catch(() => {
    throw new SetupError(
      `${options.key} must be an RSA key of at least 2048 bits, or an EC key on the curve P-384.`,
    );
  });
  const answer = await call(tokenUrl, form);
  if (typeof answer.access_token !== 'string')
    throw new SetupError(`No token: ${answer.error_description ?? JSON.stringify(answer)}`);
  say(answer.access_token);
}

export function addToken(program: Command): void {
  program
    .command('token')
    .description('get an access token with a private key, and print it')
    .requiredOption('--client-id <id>', "the client's id")
    .requiredOption('--key <file>', 'its private key: PEM or JWK')
    .option('--kid <kid>', "the key's id (default: the JWK's own, or the key's thumbprint)")
    .option('--scope <scopes>', 'what to ask for', 'system/*.cruds')
    .option('--url <url>', 'the server (default: BASE_URL, or this machine)')
    .action(token);
}
