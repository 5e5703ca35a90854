import type { CapabilityStatementRestResourceInteraction, Extension } from '@medplum/fhirtypes';
import type { Request } from 'express';
import type { Logger } from 'pino';
import type { z } from 'zod';
import type { AuditTrail } from '../../payer/access/audit.js';
import type { Caller } from '../../payer/access/caller.js';
import type { Role } from '../../payer/access/client.js';
import type { Faults } from '../../payer/access/faults.js';
import type { Plan } from '../../payer/plan.js';
import type { Config } from '../../platform/config.js';
import type { Release } from '../../profiles/releases.js';

/**
 * `public` is open and unrecorded. `anonymous` needs no token, but is rate-limited and audited. Anything else
 * needs one of the roles and one of the scopes, though if it is `optional`, a call with no token counts as `anonymous`.
 */
export type Access =
  | 'public'
  | 'anonymous'
  | Readonly<{ roles: readonly Role[]; scopes: readonly [string, ...string[]]; optional?: boolean }>;

/** What every operation is given. Anything that reads or writes records must be named in the operation's own `Deps`. */
export type CommonDeps = Readonly<{
  /** The public URL, without a trailing slash. */
  baseUrl: string;
  config: Config;
  demo: boolean;
  log: Logger;
  now(): Date;
  /** Where a page of a list ends, however few items it has. */
  pageBytes: number;
  plan: Plan;
}>;

/** What a request says before its body. */
export type RequestHead = Pick<Request, 'url' | 'headers' | 'query'>;

/** `attachments` and `bulk` have one limit, but only `bulk` may fill it with anything but attachments. */
export type BodySize = 'small' | 'ordinary' | 'attachments' | 'bulk';

export type RequestBody = Readonly<{
  /** How many bytes have been read. */
  size: number;
  bytes(size: BodySize): Promise<Buffer>;
}>;

/** A request, once its route and caller are known. */
export type Exchange = {
  readonly request: RequestHead;
  readonly content: RequestBody;
  /** For an operation that reads or takes over the connection itself. A worker process has none. */
  readonly connection?: Request;
  readonly caller: Caller;
  /** Records each member and record that the call touches. */
  readonly trail: AuditTrail;
  /** Records each rule that the body breaks, whether or not it is refused for that. */
  readonly faults: Faults;
  readonly receivedAt: Date;
  /** The release in the URL, if it has one. */
  readonly fixedBase: Release | undefined;
  /** The releases that the body may be in, the preferred one first. */
  readonly releases: readonly Release[];
  /** The release of this call. The body decides it, when more than one is possible. */
  release: Release;
  /** The FHIR base as the caller addressed it. */
  readonly fhirBase: string;
};

/** How an operation's body is read and validated. */
export type Input<T, Deps = CommonDeps> = Readonly<{
  mediaTypes: readonly string[];
  /** JSON Schema, for the OpenAPI file. */
  schema: object;
  /** The profile that the body must meet. */
  profile?(release: Release): string;
  read: (exchange: Exchange, deps: Deps) => Promise<T>;
}>;

export type Reply = Readonly<{
  status?: number;
  headers?: Readonly<Record<string, string>>;
  /** An object is sent as JSON; text and bytes are sent as they are. */
  body?: object | string;
  /** Sent a piece at a time, in place of `body`. */
  stream?: AsyncIterable<string | Buffer> | Iterable<Buffer>;
  /** Takes the connection over, in place of a response. */
  takeOver?(): void;
}>;

export type Call<Body, Query> = Readonly<
  Exchange & { body: Body; query: Query; params: Readonly<Record<string, string>> }
>;

/** What an operation adds to the CapabilityStatement. */
export type Capability = Readonly<{
  resource?: string;
  operation?: Readonly<{ name: string; definition: string; documentation?: string }>;
  interaction?: CapabilityStatementRestResourceInteraction['code'];
  extension?: readonly Extension[];
  guide?(release: Release): string;
  /** The operation's key in the Da Vinci configuration, without the version. */
  endpoint?: string;
}>;

type Method = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

export type Declaration<Body, Query, Deps> = Readonly<{
  id: string;
  summary: string;
  /**
   * A method and a path, with `{name}` for a parameter. `[base]` stands for every FHIR base, and `[cds]` for each
   * release's prefix, under which CDS Hooks are served.
   */
  route: `${Method} ${string}`;
  /** The releases that serve the operation, when not all do. */
  releases?: readonly [Release, ...Release[]];
  /** For a path that a later operation has too: whether this operation takes the request. */
  takes?(request: Request): boolean;
  access: Access;
  /** Answers whatever the request's Accept header says. */
  anyFormat?: boolean;
  input?: Input<Body, Deps>;
  /**
   * Whether the operation adds nothing of its body to what is stored, and so uses none of the caller's share
   * of storage.
   */
  storesNothing?: boolean;
  query?: z.ZodType<Query>;
  capability?: Capability;
  /** What each status means, beyond those that every route of its kind can give. */
  responses: Readonly<Record<number, string>>;
  handle: (call: Call<Body, Query>, deps: Deps) => Promise<Reply> | Reply;
}>;

export type Operation<Deps = CommonDeps> = Declaration<unknown, unknown, Deps> &
  Readonly<{ method: Lowercase<Method>; area: 'fhir' | 'hooks' | 'root'; path: string }>;

/** An operation together with what its module was built from. */
export type ServedOperation = Operation & Readonly<{ deps: CommonDeps }>;

/** Routing, validation, authorization, the CapabilityStatement and the OpenAPI file all derive from this. */
export function defineOperation<Deps, Body = undefined, Query = undefined>(
  declaration: Declaration<Body, Query, NoInfer<Deps>>,
): Operation<Deps> {
  const [method = '', base, path] = declaration.route.split(/ (\[\w+\])?/);
  const area = base === '[base]' ? 'fhir' : base === '[cds]' ? 'hooks' : 'root';
  return { ...declaration, method: method.toLowerCase(), area, path } as Operation<Deps>;
}

/** Whether a base serves an operation. The bare base, which has no release of its own, serves them all. */
export function isServedIn({ releases }: Operation, release: Release | undefined): boolean {
  return !release || !releases || releases.includes(release);
}

export function connectionOf({ connection }: Exchange): Request {
  if (!connection)
    throw new Error('This operation needs its connection, and so cannot run on a worker process.');
  return connection;
}
