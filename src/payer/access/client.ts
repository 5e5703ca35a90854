import { createPublicKey, type JsonWebKey } from 'node:crypto';
import { z } from 'zod';
import { RELEASES } from '../../profiles/releases.js';
import { isScope } from './scopes.js';

export const ROLES = ['provider', 'payer', 'um', 'admin'] as const;
export type Role = (typeof ROLES)[number];

const PRIVATE_MEMBERS = ['d', 'p', 'q', 'dp', 'dq', 'qi', 'k'];

function keyFault(key: Readonly<Record<string, unknown>>): string | undefined {
  if (PRIVATE_MEMBERS.some((member) => member in key))
    return 'holds private or secret key material; send the public key only';
  try {
    const { modulusLength, namedCurve } =
      createPublicKey({ key: key as JsonWebKey, format: 'jwk' }).asymmetricKeyDetails ?? {};
    return (modulusLength ?? 0) >= 2048 || namedCurve === 'secp384r1'
      ? undefined
      : 'must be RSA of at least 2048 bits, or EC on the curve P-384';
  } catch {
    return 'is not a well-formed public key';
  }
}

const KEY = z
  .looseObject({ kty: z.enum(['RSA', 'EC']), kid: z.string().min(1).max(200) })
  .superRefine((key, context) => {
    const fault = keyFault(key);
    if (fault) context.addIssue(fault);
  });

export const text = z
  .string()
  .trim()
  .min(1)
  .max(200)
  .regex(/^\P{Cc}*$/u, 'expected no control characters');
const httpUrl = z.url({ protocol: /^https?$/ }).max(2000);
const JWKS = z.object({
  keys: z
    .array(KEY)
    .min(1)
    .max(20)
    .refine(
      (keys) => new Set(keys.map(({ kty, kid }) => `${kty} ${kid}`)).size === keys.length,
      'two keys have the same kid',
    ),
});

/** A list, or one string with spaces between its items, as OAuth writes scopes. */
const words = <T>(item: z.ZodType<T, string>) =>
  z.preprocess(
    (value) => (typeof value === 'string' ? value.split(/[\s,]+/).filter(Boolean) : value),
    z.array(item).max(50_000),
  );

/** All that an administrator decides about a client. */
export const CLIENT_FIELDS = {
  name: text,
  role: z.enum(ROLES),
  jwks: JWKS.optional(),
  jwksUrl: httpUrl.optional(),
  /** The client's id at the plan's own identity provider. */
  externalId: text.optional(),
  npis: words(z.string().regex(/^\d{10}$/, 'expected an NPI of ten digits')).optional(),
  payerIds: words(text).optional(),
  /** For the role `um`: which of the plan's UM systems the client is. Without this it may decide any item. */
  systems: words(text).optional(),
  scopes: words(
    z
      .string()
      .refine(isScope, 'expected a system scope such as system/Claim.c or system/*.read, without a ? filter'),
  ).optional(),
  release: z
    .preprocess(
      (value) => (typeof value === 'object' ? value : String(value).replace(/^v?(2\.\d)(\.\d)?$/, '$1')),
      z.enum(RELEASES),
    )
    .optional(),
  lenient: z.boolean().optional(),
  /** Whether CRD and DTR, too, refuse the client's calls for any validation fault. */
  strict: z.boolean().optional(),
  endpoints: words(httpUrl).optional(),
  /** The provider's own FHIR server, where its Tasks are created. */
  fhirBase: httpUrl.transform((url) => url.replace(/\/+$/, '')).optional(),
  /** The plan's client id at `fhirBase`, if that server asks for a token. */
  fhirClientId: text.optional(),
  fhirTokenUrl: httpUrl.optional(),
  /** Whether every attachment from the client must be digitally signed. */
  mustSign: z.boolean().optional(),
  /** The names in certificates that may sign for the client, for certificates that carry no NPI. */
  signers: z.array(text).max(1000).optional(),
  /** The `iss` and `tenant` of the JWTs that the client's EHR signs for hook calls. `iss` defaults to the client id. */
  hookIssuer: text.optional(),
  hookTenant: text.optional(),
  /** Whether one hook JWT may serve several calls. */
  reusesJwts: z.boolean().optional(),
  /** Whether the client's DTR app needs `cqf-library` without a version. */
  unpinnedLibraries: z.boolean().optional(),
  contact: text.optional(),
};

export const CLIENT_DETAILS = z
  .strictObject(CLIENT_FIELDS)
  .refine(
    ({ jwks, jwksUrl, externalId }) => (jwks ? !jwksUrl : Boolean(jwksUrl ?? externalId)),
    'give either jwks or jwksUrl; an administrator may give an externalId instead',
  )
  .refine(
    ({ fhirBase, fhirClientId, fhirTokenUrl }) =>
      (!fhirTokenUrl || fhirClientId) && (!fhirClientId || fhirBase),
    { path: ['fhirClientId'], error: 'fhirTokenUrl needs fhirClientId, which needs fhirBase' },
  )
  .refine(({ lenient, strict }) => !(lenient && strict), {
    path: ['strict'],
    error: 'cannot go with lenient',
  })
  .transform(
    ({
      npis = [],
      payerIds = [],
      scopes = ['system/*.cruds'],
      endpoints = [],
      lenient = false,
      ...rest
    }) => ({ ...rest, npis, payerIds, scopes, endpoints, lenient }),
  );

/** Each URL of a client that this server may call, with its field. */
export function urlsOf(details: ClientDetails): (readonly [field: string, url: string])[] {
  return [
    ...(['jwksUrl', 'fhirBase', 'fhirTokenUrl'] as const).flatMap((field) =>
      details[field] ? [[field, details[field]] as const] : [],
    ),
    ...details.endpoints.map((url, index) => [`endpoints[${index}]`, url] as const),
  ];
}

export type ClientDetails = Readonly<z.output<typeof CLIENT_DETAILS>>;

export type Client = ClientDetails &
  Readonly<{ clientId: string; status: 'pending' | 'active' | 'disabled'; disabledAt?: Date }>;
