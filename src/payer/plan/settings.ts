import { z } from 'zod';
import { isValidNpi } from '../../fhir/npi.js';
import { oneOrMore, scalar } from '../../platform/yaml.js';
import { MESSAGES } from '../../profiles/messages.js';
import { DEFAULT_RELEASE, RELEASES } from '../../profiles/releases.js';

function isTimeZone(timeZone: string): boolean {
  try {
    new Intl.DateTimeFormat('en', { timeZone });
    return true;
  } catch {
    return false;
  }
}

const PLAN = z.strictObject({ name: scalar.text });

const ADDITIONS = {
  packages: oneOrMore(scalar.text).default([]),
  profiles: z
    .strictObject(Object.fromEntries(MESSAGES.map(({ name }) => [name, oneOrMore(scalar.text).optional()])))
    .default({}),
};

const VALIDATION = z.strictObject({
  lenient: scalar.flag.default(false),
  ...ADDITIONS,
  releases: z
    .strictObject(
      Object.fromEntries(RELEASES.map((release) => [release, z.strictObject(ADDITIONS).optional()])),
    )
    .default({}),
});

/** `payer.yaml`. */
export const SETTINGS = z
  .strictObject({
    name: scalar.text,
    npi: oneOrMore(
      scalar.text.refine(isValidNpi, 'expected ten digits that end in a valid check digit'),
    ).default([]),
    tin: oneOrMore(
      scalar.matching(/^\d{2}-?\d{7}$/, 'nine digits').transform((tin) => tin.replace('-', '')),
    ).default([]),
    payer_id: oneOrMore(scalar.text).default([]),
    accept_any_insurer: scalar.flag.default(false),
    time_zone: scalar.text
      .refine(isTimeZone, 'expected a zone such as America/Chicago')
      .default('America/New_York'),
    default_release: scalar.word(...RELEASES).default(DEFAULT_RELEASE),
    unknown_member: scalar.word('error', 'pend').default('error'),
    validation: VALIDATION.prefault({}),
    plans: z.record(scalar.text, PLAN).refine((plans) => Object.keys(plans).length > 0, 'names no plan'),
  })
  .refine(
    ({ npi, tin, payer_id, accept_any_insurer }) =>
      accept_any_insurer || npi.length + tin.length + payer_id.length > 0,
    {
      error: 'give the npi, tin or payer_id by which providers name you',
    },
  );

export type Settings = Readonly<z.output<typeof SETTINGS>>;
