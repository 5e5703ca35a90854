// The schema of `payer.yaml`, the file in which a plan says who it is and how the server is to behave.

import { z } from 'zod';
import { isValidNpi } from '../../fhir/npi.js';
import { oneOrMore, scalar, webUrl } from '../../platform/yaml.js';
import { MESSAGES } from '../../profiles/messages.js';
import { DEFAULT_RELEASE, RELEASES } from '../../profiles/releases.js';
import { FORM_SETTINGS } from '../forms/settings.js';
import { ENROLLMENT, unknownPlanCodes } from '../members/enrollment-sources.js';
import { SOURCE_SETTINGS } from '../members/live-source.js';
import { CODE_LIST_SETTINGS } from '../policies/code-lists/mapping.js';
import { diagnosis } from '../policies/diagnoses.js';
import { state } from '../policies/lines.js';
import { SERVICES } from '../policies/services-schema.js';
import { STAFF_ROLES } from '../staff/roles.js';
import { LINES_OF_BUSINESS, TIGHTER_DEADLINES, TIGHTER_RULES } from './line-rules.js';
import { SYSTEM_SETTINGS } from './systems.js';

function isTimeZone(timeZone: string): boolean {
  try {
    new Intl.DateTimeFormat('en', { timeZone });
    return true;
  } catch {
    return false;
  }
}

const PLAN = z.strictObject({
  name: scalar.text,
  line_of_business: scalar.word(...LINES_OF_BUSINESS).optional(),
  state: oneOrMore(state).optional(),
  contract: scalar.text.optional(),
  plan_year_starts: scalar.monthAndDay.optional(),
  rules: TIGHTER_RULES.optional(),
});

const DEADLINES = z.strictObject(
  Object.fromEntries(LINES_OF_BUSINESS.map((line) => [line, TIGHTER_DEADLINES.optional()])),
);

/** How far from the day of a request its first service day may lie, for a rule to approve it. */
const SERVICE_DATES = z.strictObject({
  days_back: scalar.daysOrAny.default(30),
  days_ahead: scalar.daysOrAny.default(366),
});

const ADDITIONS = {
  packages: oneOrMore(scalar.text).default([]),
  profiles: z
    .strictObject(Object.fromEntries(MESSAGES.map(({ name }) => [name, oneOrMore(scalar.text).optional()])))
    .default({}),
};

const VALIDATION = z
  .strictObject({
    lenient: scalar.flag.default(false),
    strict: scalar.flag.default(false),
    ...ADDITIONS,
    releases: z
      .strictObject(
        Object.fromEntries(RELEASES.map((release) => [release, z.strictObject(ADDITIONS).optional()])),
      )
      .default({}),
  })
  .refine(({ lenient, strict }) => !(lenient && strict), {
    path: ['strict'],
    error: 'cannot go with lenient',
  });

/** A code of so many digits, or a range of two. Leading zeros may be left off. */
const digits = (count: number) =>
  scalar.text
    .transform((text) => text.split(/\s*[-–]\s*/).map((end) => end.padStart(count, '0')))
    .refine(
      (ends) => ends.length <= 2 && ends.every((end) => end.length === count && /^\d+$/.test(end)),
      `expected a code of ${count} digits, or a range of two`,
    )
    .transform((ends) => ends.sort().join('-'));

/** Psychiatric and substance use care, as CMS's places of service and the NUBC's revenue codes name it. */
const BEHAVIORAL_PLACES = ['51-53', '55-58'];
const BEHAVIORAL_REVENUE = [
  ...['011', '012', '013', '014', '015'].flatMap((room) => [`${room}4`, `${room}6`]),
  ...['0204', '0513', '0900-0919', '0944-0945', '0961', '1000-1006'],
];

const MEMBER_MATCH = z.strictObject({
  card_prefixes: oneOrMore(scalar.text).default([]),
  guess_limit: scalar.count.default(10),
  longest_consent_days: scalar.count.refine((days) => days <= 3650, 'is too large').default(365),
  confidential_opt_outs: scalar.flag.default(false),
  sensitive: z
    .strictObject({
      diagnoses: oneOrMore(diagnosis).default([]),
      services: SERVICES.optional(),
      places_of_service: oneOrMore(digits(2)).default(BEHAVIORAL_PLACES),
      revenue_codes: oneOrMore(digits(4)).default(BEHAVIORAL_REVENUE),
    })
    .optional(),
});

const ATTACHMENTS = z.strictObject({
  claims_to: scalar.text.optional(),
  due_days: scalar.count.refine((days) => days <= 3650, 'is too large').default(14),
  trust_anchors: oneOrMore(scalar.text).default([]),
  key_file: scalar.text.optional(),
});

const keptDays = scalar.count.refine((days) => days <= 36_500, 'is too large').optional();

/** How many days each kind of record is kept. A kind that is not named is kept for good. */
const RETENTION = z.strictObject({
  authorizations: keptDays,
  unmatched_attachments: keptDays,
  tasks: keptDays,
  estimates: keptDays,
  matches: keptDays,
  hook_calls: keptDays,
  form_records: keptDays,
  outside_decisions: keptDays,
  failed_jobs: keptDays,
  audit: keptDays,
});

const NO_WEBHOOK = 'is not one of the systems that have a webhook';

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
    contact: z
      .strictObject({ phone: scalar.text.optional(), email: scalar.text.optional(), url: webUrl.optional() })
      .default({}),
    time_zone: scalar.text
      .refine(isTimeZone, 'expected a zone such as America/Chicago')
      .default('America/New_York'),
    default_release: scalar.word(...RELEASES).default(DEFAULT_RELEASE),
    unknown_member: scalar.word('error', 'pend').default('error'),
    validation: VALIDATION.prefault({}),
    approval_days: scalar.count.default(90),
    service_dates: SERVICE_DATES.prefault({}),
    recent_denial_days: scalar.whole.default(90),
    oldest_form_days: scalar.daysOrAny.default(365),
    deadlines: DEADLINES.default({}),
    systems: z
      .record(scalar.matching(/^[\w-]{1,40}$/, 'a name of letters, digits and hyphens'), SYSTEM_SETTINGS)
      .default({}),
    review_by: scalar.text.optional(),
    ...FORM_SETTINGS,
    ...CODE_LIST_SETTINGS,
    enrollment: ENROLLMENT,
    member_source: SOURCE_SETTINGS.optional(),
    member_match: MEMBER_MATCH.prefault({}),
    retention: RETENTION.prefault({}),
    attachments: ATTACHMENTS.prefault({}),
    reports: z.strictObject({ drugs: SERVICES.default([]) }).prefault({}),
    staff_roles: z
      .strictObject(Object.fromEntries(STAFF_ROLES.map((role) => [role, oneOrMore(scalar.text).optional()])))
      .default({}),
    estimates: z
      .strictObject({ deliver_to: scalar.text.optional(), provider_directory: webUrl.optional() })
      .default({}),
    plans: z.record(scalar.text, PLAN).refine((plans) => Object.keys(plans).length > 0, 'names no plan'),
  })
  .refine(
    ({ npi, tin, payer_id, accept_any_insurer }) =>
      accept_any_insurer || npi.length + tin.length + payer_id.length > 0,
    {
      error: 'give the npi, tin or payer_id by which providers name you',
    },
  )
  .refine(({ review_by, systems }) => !review_by || Object.hasOwn(systems, review_by), {
    path: ['review_by'],
    error: 'is not one of the systems',
  })
  .refine(({ attachments: { claims_to }, systems }) => !claims_to || systems[claims_to]?.webhook, {
    path: ['attachments', 'claims_to'],
    error: NO_WEBHOOK,
  })
  .refine(({ estimates: { deliver_to }, systems }) => !deliver_to || systems[deliver_to]?.webhook, {
    path: ['estimates', 'deliver_to'],
    error: NO_WEBHOOK,
  })
  .superRefine(({ enrollment, plans }, context) => {
    for (const path of unknownPlanCodes(enrollment, Object.keys(plans)))
      context.addIssue({ code: 'custom', path, message: 'is neither one of the plans nor ignore' });
  });

export type Settings = Readonly<z.output<typeof SETTINGS>>;
