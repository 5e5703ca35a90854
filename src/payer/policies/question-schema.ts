// The `questions` of a policy, and whether its criteria fit them.

import { z } from 'zod';
import { oneOrMore, scalar } from '../../platform/yaml.js';
import { limitsOf } from './comparison.js';
import { OFFER_ID, type Question, type Test } from './policy.js';
import { sourceSchema } from './source-schema.js';

const FROM = z
  .strictObject({
    observation: sourceSchema('observation').optional(),
    condition: sourceSchema('condition').optional(),
    procedure: sourceSchema('procedure').optional(),
    medication: sourceSchema('medication').optional(),
  })
  .refine(
    (from) => Object.keys(from).length === 1,
    'needs one of observation, condition, procedure, medication',
  )
  .transform((from) => Object.values(from)[0]);

const oneLine = scalar.text.transform((text) => text.replace(/\s+/g, ' '));

const OPTION = z.preprocess(
  (written) => (typeof written === 'string' ? { code: written, text: written } : written),
  z.strictObject({ code: oneLine, text: oneLine }),
);

const repeated = (names: readonly string[]): string | undefined =>
  names.find((name, at) => names.findIndex((other) => other.toLowerCase() === name.toLowerCase()) < at);

const QUESTION: z.ZodType<Question> = z
  .strictObject({
    id: scalar.matching(/^[A-Za-z0-9][\w.-]{0,39}$/, 'a short name of letters, digits and hyphens'),
    text: oneLine,
    type: scalar.word('number', 'yes-no', 'choice', 'date', 'text'),
    unit: scalar.text.optional(),
    options: oneOrMore(OPTION).optional(),
    multiple: scalar.flag.optional(),
    required: scalar.flag.optional(),
    from: FROM.optional(),
  })
  .superRefine(({ type, unit, options, multiple, from }, context) => {
    const complain = (key: string, message: string): void =>
      context.addIssue({ code: 'custom', path: [key], message });
    if (unit && type !== 'number') complain('unit', 'goes only with "type: number"');
    if (type === 'choice' && !options) complain('type', 'a choice needs options');
    if (type !== 'choice' && (options || multiple))
      complain(options ? 'options' : 'multiple', 'goes only with "type: choice"');
    const twice = repeated(options?.map(({ code }) => code) ?? []);
    if (twice) complain('options', `"${twice}" is listed twice`);
    if (from && (type === 'choice' || type === 'text'))
      complain('from', 'fills only a question of the type number, yes-no or date');
    if (from && type === 'number' && from.kind !== 'observation')
      complain('from', 'a number comes only from an observation');
  });

export const QUESTIONS = oneOrMore(QUESTION).superRefine((questions, context) => {
  const twice = repeated(questions.map(({ id }) => id.replaceAll('_', '-')));
  if (questions.some(({ id }) => id === OFFER_ID))
    context.addIssue(`the id "${OFFER_ID}" is that of an adaptive form's last question`);
  if (twice) context.addIssue(`two questions have the id "${twice}"`);
});

/** Why a test of an answer could never work with the policy's questions, if so. */
export function misfit(test: Test, questions: readonly Question[]): string | undefined {
  if (test.kind !== 'answer') return undefined;
  const question = questions.find(({ id }) => id === test.question);
  if (!question)
    return `there is no question "${test.question}"; the policy has ${questions.map(({ id }) => id).join(', ')}`;
  const { id, type, unit, options = [] } = question;
  const all = (fits: (value: string) => boolean): boolean => test.values?.every(fits) ?? false;
  const [fits, advice] = {
    number: [
      limitsOf(test.bounds).length > 0 || all((value) => /^-?\d+(\.\d+)?$/.test(value)),
      'at_least, at_most, above or below',
    ],
    'yes-no': [all((value) => /^(yes|no|true|false)$/i.test(value)), '"is: yes" or "is: no"'],
    choice: [
      all((value) => options.some(({ code }) => code.toLowerCase() === value.toLowerCase())),
      `is, and any of ${options.map(({ code }) => code).join(', ')}`,
    ],
    date: [test.days, 'within_days, days_ago, from or to'],
    text: [test.values, 'is'],
  }[type];
  if (!fits) return `"${id}" is of the type ${type}, so test it with ${advice}`;
  return test.unit && test.unit !== unit
    ? `"${id}" is asked ${unit ? `in ${unit}` : 'without a unit'}, and tested in ${test.unit}`
    : undefined;
}
