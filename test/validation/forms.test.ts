import { expect, test } from 'vitest';
import { CORE } from '../../src/fhir/systems.js';
import { Validator } from '../../src/validation/validator.js';

const option = (code) => ({ valueCoding: { system: 'urn:example:side', code } });
const FORM = {
  resourceType: 'Questionnaire',
  url: 'urn:example:form',
  status: 'active',
  item: [
    {
      linkId: 'score',
      type: 'integer',
      required: true,
      extension: [{ url: `${CORE}maxValue`, valueInteger: 10 }],
    },
    {
      linkId: 'injury',
      type: 'group',
      repeats: true,
      item: [
        { linkId: 'side', type: 'choice', answerOption: [option('left'), option('both')] },
        {
          linkId: 'worse',
          type: 'string',
          required: true,
          enableWhen: [{ question: 'side', operator: '=', answerCoding: option('both').valueCoding }],
        },
      ],
    },
  ],
};
const validator = new Validator([{ forms: [FORM] }]);

const answer = (linkId, ...values) => ({ linkId, answer: values });
const score = answer('score', { valueInteger: 3 });
const injury = (...item) => ({ linkId: 'injury', item });
const worse = answer('worse', { valueString: 'left' });

test.each([
  [
    'conditions that look at their own repetition',
    [score, injury(answer('side', option('left'))), injury(answer('side', option('both')), worse)],
    [],
  ],
  ['a missing required answer', [injury(answer('side', option('left')))], ['']],
  [
    'a required answer that a condition enabled',
    [score, injury(answer('side', option('both')))],
    ['.item[1]'],
  ],
  [
    'an answer whose condition is not met',
    [score, injury(answer('side', option('left')), worse)],
    ['.item[1].item[1]'],
  ],
  ['the wrong type', [answer('score', { valueString: '3' })], ['.item[0].answer[0].value.ofType(string)']],
  [
    'a value out of bounds',
    [answer('score', { valueInteger: 11 })],
    ['.item[0].answer[0].value.ofType(integer)'],
  ],
  [
    'an option that is not offered',
    [score, injury(answer('side', option('up')))],
    ['.item[1].item[0].answer[0].value.ofType(Coding)'],
  ],
  [
    'two answers to a single question',
    [answer('score', { valueInteger: 1 }, { valueInteger: 2 })],
    ['.item[0].answer[1]'],
  ],
  ['an item that the form lacks', [score, answer('other', { valueInteger: 1 })], ['.item[1]']],
])('%s', (_what, item, paths) => {
  const { issues } = validator.validate({
    resourceType: 'QuestionnaireResponse',
    questionnaire: FORM.url,
    status: 'completed',
    item,
  });
  expect(issues.map(({ path }) => path.replace('QuestionnaireResponse', ''))).toEqual(paths);
});

test('an unfinished response may lack required answers', () => {
  expect(
    validator.validate({
      resourceType: 'QuestionnaireResponse',
      questionnaire: FORM.url,
      status: 'in-progress',
    }).issues,
  ).toEqual([]);
});

test("a sender's own pattern is not run, and of two contained forms with one id the first counts", () => {
  const form = (item) => ({
    resourceType: 'Questionnaire',
    id: 'q',
    status: 'active',
    item: [{ linkId: 'word', ...item }],
  });
  const isValid = (...contained) =>
    validator.validate({
      resourceType: 'QuestionnaireResponse',
      contained,
      questionnaire: '#q',
      status: 'completed',
      item: [answer('word', { valueString: `${'a'.repeat(20)}!` })],
    }).valid;
  expect(isValid(form({ type: 'string', extension: [{ url: `${CORE}regex`, valueString: '(a+)+' }] }))).toBe(
    true,
  );
  expect(isValid(form({ type: 'integer' }), form({ type: 'string' }))).toBe(false);
});
