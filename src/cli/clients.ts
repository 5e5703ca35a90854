import { type Command, Option } from 'commander';
import { objectOf } from '../fhir/json.js';
import { CLIENT_DETAILS, type Client, ROLES, urlsOf } from '../payer/access/client.js';
import { Clients } from '../payer/access/clients.js';
import { publicJwk } from '../payer/access/request-token.js';
import { readConfig } from '../platform/config.js';
import { SetupError } from '../platform/errors.js';
import { urlFault } from '../platform/outbound/policy.js';
import { RELEASES } from '../profiles/releases.js';
import { readText } from './read-file.js';
import { say } from './terminal.js';
import { commandTrail, withDatabase } from './with-database.js';

type Common = Readonly<{ demo?: boolean }>;
type AddOptions = Common &
  Readonly<{
    key?: string;
    npi?: string[];
    payerId?: string[];
    system?: string[];
    scope?: string[];
    endpoint?: string[];
    signer?: string[];
  }>;

async function readKeys(file: string): Promise<unknown> {
  const text = readText(file);
  if (text.includes('PRIVATE KEY'))
    throw new SetupError(
      `${file} is a private key, which must stay with its owner. Give the public one: openssl pkey -in ${file} -pubout`,
    );
  try {
    const json = text.trimStart().startsWith('{') ? objectOf(JSON.parse(text)) : await publicJwk(text);
    return 'keys' in json ? json : { keys: [json] };
  } catch {
    throw new SetupError(`${file} is not a public key in PEM, a JWK or a JWK Set.`);
  }
}

async function add(options: AddOptions): Promise<void> {
  const { demo = false, key, npi, payerId, system, scope, endpoint, signer, ...rest } = options;
  const lists = {
    npis: npi?.join(' '),
    payerIds: payerId,
    systems: system,
    scopes: scope?.join(' '),
    endpoints: endpoint,
    signers: signer,
  };
  const result = CLIENT_DETAILS.safeParse({ ...rest, ...lists, jwks: key && (await readKeys(key)) });
  if (!result.success) {
    const faults = result.error.issues.map(({ path, message }) =>
      path.length
        ? `${String(path[0]).replace('jwks', 'key')}: ${message}`
        : 'Give one of --key, --jwks-url and --external-id.',
    );
    throw new SetupError(faults.join('\n'));
  }
  const policy = { demo, privateRanges: readConfig(process.env).OUTBOUND_PRIVATE_RANGES };
  for (const [, url] of urlsOf(result.data)) {
    const fault = urlFault(url, 'any', policy);
    if (fault) throw new SetupError(`${url} cannot be called: ${fault}.`);
  }
  const { clientId } = await withDatabase({ demo }, ({ db }) =>
    new Clients(db).add(result.data, 'active', commandTrail(db, 'admin.addClient')),
  );
  say(clientId);
}

async function list({ demo = false, json }: Common & Readonly<{ json?: boolean }>): Promise<void> {
  const clients = await withDatabase({ demo, reads: true }, ({ db }) => new Clients(db).list());
  const line = ({ clientId, status, role, name, npis }: Client): string =>
    [clientId, status.padEnd(8), role.padEnd(8), name, npis.join(' ')].join('  ').trimEnd();
  say(json ? JSON.stringify(clients, null, 2) : clients.map(line).join('\n') || 'No clients yet.');
}

const setStatus =
  (verb: string, status: Client['status']) =>
  (clientId: string, { demo = false }: Common): Promise<void> =>
    withDatabase({ demo }, async ({ db }) => {
      const clients = new Clients(db);
      const client = await clients.find(clientId);
      if (!client) throw new SetupError(`No client has the id ${clientId}.`);
      await clients.setStatus(clientId, status, commandTrail(db, `admin.${verb}Client`));
      say(`${client.name} is ${status}.`);
    });

export function addClients(program: Command): void {
  const clients = program.command('clients').description('manage who may call the server');
  const command = (name: string, description: string): Command =>
    clients.command(name).description(description).option('--demo', "use the demo's database");
  command('add', 'register a client, and print its id')
    .requiredOption('--name <name>', 'who it is')
    .addOption(new Option('--role <role>', 'what it may do').choices(ROLES).makeOptionMandatory())
    .option('--key <file>', 'its public key: PEM, JWK or JWK Set')
    .option('--jwks-url <url>', 'where it publishes its keys')
    .option('--external-id <id>', 'its id at your own identity provider')
    .option('--npi <npi...>', 'the providers that it acts for')
    .option('--payer-id <id...>', 'the payers that it acts for')
    .option('--system <name...>', 'for the role um: the systems in payer.yaml that it is')
    .option('--scope <scope...>', 'the most that it may be granted (default: system/*.cruds)')
    .option('--endpoint <url...>', 'where it may be called back')
    .option('--fhir-base <url>', "the provider's FHIR server, where its Tasks are created")
    .option('--fhir-client-id <id>', 'who the plan is at that server')
    .option('--fhir-token-url <url>', "that server's token endpoint, if it cannot be discovered")
    .option('--must-sign', 'refuse its attachments unless they are digitally signed')
    .option('--signer <name...>', 'names in the certificates that sign for it, where they carry no NPI')
    .option('--hook-issuer <iss>', "the iss of its EHR's JWTs (default: the client's id)")
    .option('--hook-tenant <tenant>', 'their tenant, where EHRs share an issuer')
    .option('--unpinned-libraries', 'name the libraries of a form without their versions')
    .option('--reuses-jwts', 'let one such JWT serve several hook calls')
    .addOption(new Option('--release <release>', 'what the bare /fhir speaks to it').choices(RELEASES))
    .option('--lenient', 'let through the faults that an answer does not depend on')
    .option('--strict', 'refuse any fault, in CRD and DTR too')
    .action(add);
  command('list', 'list clients and applications').option('--json', 'print every field').action(list);
  command('approve', 'approve an application, or let a disabled client in again')
    .argument('<clientId>')
    .action(setStatus('approve', 'active'));
  command('disable', 'shut a client out').argument('<clientId>').action(setStatus('disable', 'disabled'));
}
