// Checks a QuestionnaireResponse against the Questionnaire that it answers.
import type { ValueSet } from '@medplum/fhirtypes';
import { originalOf } from '../../fhir/answers.js';
import { choiceOf, type JsonObject, objectOf, objectsOf, quote, textOf } from '../../fhir/json.js';
import { addTo, getOrAdd } from '../../platform/maps.js';
import type { Engine } from '../engine.js';
import type { Node } from '../node.js';
import { resolve } from '../resolve.js';
import type { Check, Run } from '../run.js';
import { readValueSet } from '../terminology/codes.js';
import type { MembershipTest } from '../terminology/terminology.js';
import { exclusiveAmong, expectation, settings, type ValueSets } from './answer-value.js';
import { type AnswersTo, isEnabled } from './enable-when.js';

/** Every value under a response, item or answer, by linkId. */
export function valuesUnder(holder: JsonObject): Map<unknown, unknown[]> {
  const values = new Map<unknown, unknown[]>();
  const visit = (parent: JsonObject): void => {
    for (const item of objectsOf(parent.item)) {
      const known = getOrAdd(values, item.linkId, (): unknown[] => []);
      for (const answer of objectsOf(item.answer)) {
        const value = choiceOf(answer, 'value');
        if (value) known.push(value[1]);
        visit(answer);
      }
      visit(item);
    }
  };
  visit(holder);
  return values;
}

function asks(item: JsonObject, linkId: string): boolean {
  return item.linkId === linkId || objectsOf(item.item).some((child) => asks(child, linkId));
}

/** A place in the response, with the part of the form that it answers. */
type Scope = Readonly<{ node: Node; form: JsonObject; outer?: Scope }>;

class ResponseCheck {
  constructor(
    private readonly run: Run,
    private readonly valueSets: ValueSets,
    /** An unfinished response may still lack answers. */
    private readonly finished: boolean,
  ) {}

  items(scope: Scope): void {
    const given = new Map<unknown, Node[]>();
    for (const node of scope.node.get('item')) addTo(given, node.object.linkId, node);
    for (const item of objectsOf(scope.form.item)) {
      this.item(item, given.get(item.linkId) ?? [], scope);
      given.delete(item.linkId);
    }
    for (const node of [...given.values()].flat())
      this.fault(
        node,
        `Expected an item that the form has at this place, found ${quote(node.object.linkId)}.`,
      );
  }

  private item(item: JsonObject, nodes: readonly Node[], scope: Scope): void {
    this.run.budget.step();
    const name = quote(item.linkId);
    const isGroup = item.type === 'group';
    const answered = nodes.filter(
      (node) =>
        objectsOf(node.object.answer).some((answer) => choiceOf(answer, 'value')) ||
        [...this.run.once(valuesUnder, node.object).values()].some((values) => values.length),
    );
    if (!isEnabled(item, this.answersIn(scope))) {
      if (answered[0] && this.finished)
        this.fault(answered[0], `Expected no answer to ${name}, whose conditions are not met, found one.`);
      return;
    }
    // Conditions written as expressions are not evaluated, so such an item may rightly be absent.
    const certain = this.finished && settings(item, 'enableWhenExpression').length === 0;
    if (certain && item.required === true && answered.length === 0)
      this.fault(nodes[0] ?? scope.node, `Expected an answer to ${name}, which is required, found none.`);
    if (nodes[1] && !(isGroup && item.repeats))
      this.fault(nodes[1], `Expected the item ${name} once, found it again.`);
    const count = isGroup ? nodes.length : nodes.flatMap((node) => node.get('answer')).length;
    const [least] = settings(item, 'questionnaire-minOccurs');
    const [most] = settings(item, 'questionnaire-maxOccurs');
    if (certain && count < Number(least))
      this.fault(nodes[0] ?? scope.node, `Expected at least ${least} answers to ${name}, found ${count}.`);
    if (count > Number(most))
      this.fault(nodes[0] ?? scope.node, `Expected at most ${most} answers to ${name}, found ${count}.`);
    for (const node of nodes) this.occurrence(item, { node, form: item, outer: scope });
  }

  private occurrence(item: JsonObject, scope: Scope): void {
    const { node } = scope;
    const name = quote(item.linkId);
    const answers = node.get('answer');
    if (item.type === 'group' || item.type === 'display' || item.type === 'question') {
      if (answers[0])
        this.fault(answers[0], `Expected no answer on the ${item.type} item ${name}, found one.`);
      this.items(scope);
      return;
    }
    if (answers[1] && !item.repeats)
      this.fault(answers[1], `Expected one answer to ${name}, found ${answers.length}.`);
    const values = answers.flatMap((answer) => answer.get('value'));
    for (const value of values) {
      const expected =
        value.value === undefined ? undefined : expectation(value, item, this.valueSets, this.run);
      if (expected)
        this.fault(value, `Expected ${expected} for ${name}, found the ${value.type} ${quote(value.value)}.`);
    }
    const exclusive = exclusiveAmong(values, item, this.run);
    if (exclusive) this.fault(exclusive, `Expected no other answer to ${name} beside this one.`);
    for (const holder of node.object.item === undefined ? answers : [node])
      this.items({ node: holder, form: item, outer: scope });
  }

  /** In a repeating group, a condition looks at its own repetition. */
  private answersIn(start: Scope): AnswersTo {
    return (linkId) => {
      let scope = start;
      while (scope.outer && !asks(scope.form, linkId)) scope = scope.outer;
      const { object } = scope.node;
      if (scope.form.linkId !== linkId) return this.run.once(valuesUnder, object).get(linkId) ?? [];
      return [object, ...objectsOf(object.answer)].flatMap(
        (answer) => choiceOf(answer, 'value')?.slice(1) ?? [],
      );
    };
  }

  private fault(node: Node, message: string): void {
    this.run.error(node, 'answer', message);
  }
}

function valueSetsOf(form: JsonObject, response: Node, { terminology }: Engine, run: Run): ValueSets {
  const compileContained = (canonical: string): MembershipTest => {
    const contained = objectsOf([form.contained, response.container.object.contained].flat()).find(
      ({ id }) => id === canonical.slice(1),
    );
    try {
      return terminology.compile(
        contained && readValueSet({ ...contained, url: canonical } as unknown as ValueSet),
      );
    } catch {
      // A contained value set of the wrong shape, which the structure check reports.
      return () => 'unknown';
    }
  };
  return (canonical) =>
    canonical.startsWith('#') ? run.once(compileContained, canonical) : terminology.valueSet(canonical);
}

/** A regular expression can take for ever, so a sender's own is not run. */
function withoutPatterns(form: JsonObject): JsonObject {
  return JSON.parse(JSON.stringify(form), (key, value: unknown) =>
    key === 'extension' && Array.isArray(value)
      ? value.filter((each) => !textOf(objectOf(each).url)?.endsWith('/regex'))
      : value,
  );
}

export function answersCheck(engine: Engine): Check {
  return (node, run) => {
    const canonical = textOf(node.object.questionnaire);
    if (canonical === undefined) return;
    const held = (url: unknown): JsonObject | undefined =>
      engine.library.forms.get(String(url)) as JsonObject | undefined;
    const named = canonical.startsWith('#') ? resolve(node, canonical, run)?.object : held(canonical);
    // A sender's copy of an adaptive form counts for nothing when the original is at hand.
    const original = named && canonical.startsWith('#') ? held(originalOf(named)) : undefined;
    const form = original?.item ? original : named;
    const { valueSets, codeSystems, definitions } = engine.library;
    const origin = { child: 'questionnaire' };
    const isSomethingElse = form
      ? form.resourceType !== 'Questionnaire'
      : [valueSets, codeSystems, definitions].some((catalog) => catalog.get(canonical));
    if (isSomethingElse) {
      const message = `Expected the URL of a Questionnaire, found ${quote(canonical)}, which is something else.`;
      return run.error(node, 'target', message, origin);
    }
    if (!form) {
      const message = `The form ${quote(canonical)} is not loaded, so the answers were not checked against it.`;
      return run.warning(node, 'unchecked', message, origin);
    }
    const finished = node.object.status === 'completed' || node.object.status === 'amended';
    const isSenders = canonical.startsWith('#') && form === named;
    const check = (against: JsonObject): void =>
      new ResponseCheck(run, valueSetsOf(form, node, engine, run), finished).items({ node, form: against });
    // A sender's own form can multiply the work of each answer, by its conditions or its extensions.
    if (isSenders) run.budget.spend([form, node.object], () => check(run.once(withoutPatterns, form)));
    else check(form);
  };
}
