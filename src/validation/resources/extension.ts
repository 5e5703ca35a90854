import { isAbsolute } from '../../fhir/bundle-index.js';
import { quote } from '../../fhir/json.js';
import { CORE } from '../../fhir/systems.js';
import { getOrAdd } from '../../platform/maps.js';
import { hasChoice } from '../base/invariants.js';
import { bare, type Definition, type ExtensionContext } from '../definitions/definition.js';
import type { Engine } from '../engine.js';
import { nodeExpression } from '../invariant.js';
import type { RuleKind } from '../issue.js';
import type { Node } from '../node.js';
import type { Check, Run } from '../run.js';
import { OutOfTime } from '../time-budget.js';

/** URLs that need no definition: example domains have none, and HL7 publishes more than any installation holds. */
const MAY_BE_UNDEFINED =
  /^https?:\/\/([\w-]+\.)*(example\.(org|com|net)|acme\.(com|org)|nema\.org|hl7\.org)\//;

const OTHER_FHIR_VERSION = /^http:\/\/hl7\.org\/fhir\/\d\.\d\/StructureDefinition\//;

type ContextTest = (host: Node, run: Run) => boolean;

/** Applies to each extension the definition that its URL names. */
export function extensionCheck(engine: Engine): Check {
  const placements = new Map<Definition, ContextTest[]>();
  const isInPlace = (definition: Definition, host: Node, run: Run): boolean => {
    const { contexts = [] } = definition;
    const tests = getOrAdd(placements, definition, () => contexts.map((each) => contextTest(each, engine)));
    return tests.length === 0 || tests.some((test) => test(host, run));
  };

  return (node, run) => {
    const { object, parent: host } = node;
    const { url } = object;
    if (hasChoice(object, 'value') === (object.extension !== undefined)) {
      const found = object.extension ? 'both' : 'neither';
      run.error(node, 'shape', `Expected a value or nested extensions, found ${found} (ext-1).`);
    }
    if (typeof url !== 'string' || !host) return;
    const report = (severity: 'error' | 'warning', rule: RuleKind, message: string): void =>
      run[severity](node, rule, message, { key: url });
    const modifier = node.field?.key === 'modifierExtension';
    const found = engine.library.definitions.exactly(url);
    const definition = found?.type === 'Extension' && found.constraint ? found : undefined;
    if (url.includes('|')) {
      report('error', 'extension', `Expected an extension URL without a version, found ${quote(url)}.`);
    } else if (definition) {
      if (modifier !== (definition.modifier ?? false)) {
        const wanted = modifier ? 'extension' : 'modifierExtension';
        report('error', 'modifier', `Expected ${url} under ${wanted}, found it under ${node.field?.key}.`);
      }
      // Inside another extension, the outer extension's definition says what may stand there.
      if (host.type !== 'Extension' && !isInPlace(definition, host, run)) {
        const places = definition.contexts?.map(({ expression }) => expression).join(', ');
        const severity = run.options.asReceiver && url.startsWith(CORE) ? 'warning' : 'error';
        const element = placeOf(host);
        const message = `Expected ${url} on ${places}, found it on ${element}.`;
        run[severity](node, 'context', message, { key: url, element });
      }
      engine.compile(definition).check(node, run);
    } else if (modifier) {
      const tolerated = !run.options.asReceiver && OTHER_FHIR_VERSION.test(url);
      const message = `The modifier extension ${quote(url)} is not known, and its element cannot be understood without it.`;
      report(tolerated ? 'warning' : 'error', 'modifier', message);
    } else if (isAbsolute(url)) {
      const tolerated = run.options.asReceiver || MAY_BE_UNDEFINED.test(url);
      const message = `No loaded package defines the extension ${quote(url)}, so it was not checked.`;
      report(tolerated ? 'warning' : 'error', 'extension', message);
    } else if (host.type !== 'Extension') {
      report('error', 'extension', `Expected an absolute URL for an extension, found ${quote(url)}.`);
    }
  };
}

/** The path of a node within its resource, without positions. */
export function placeOf(node: Node): string {
  if (node.shape.kind === 'resource' || !node.parent || !node.field) return node.type;
  const { name, choice } = node.field.element;
  return `${placeOf(node.parent)}.${name}${choice ? '[x]' : ''}`;
}

function contextTest({ type, expression }: ExtensionContext, engine: Engine): ContextTest {
  if (type === 'extension')
    return (host) => host.parent?.type === 'Extension' && host.parent.object.url === bare(expression);
  if (type === 'fhirpath') {
    const evaluate = nodeExpression(expression, engine);
    return (host, run) => {
      try {
        return evaluate(host.resource, run).some((found) => found === true || found === host.value);
      } catch (error) {
        if (error instanceof OutOfTime) throw error;
        return true;
      }
    };
  }
  // A context may be the id of an element in a profile; its slices are not told apart here.
  const steps = expression
    .replace(/^.*#/, '')
    .replace(/:[^.]+|\[x\]/g, '')
    .split('.');
  return steps.join() === 'Element' ? () => true : (host) => isAt(host, steps, steps.length - 1);
}

/** Whether a node is at the first `last + 1` steps of a path, which starts with a type. */
function isAt(node: Node, steps: readonly string[], last: number): boolean {
  const step = steps[last] ?? '';
  if (last === 0)
    return (
      node.shape.lineage.includes(step) ||
      (/^(Canonical|Metadata)Resource$/.test(step) && node.shape.elements.has('url'))
    );
  const { parent, field } = node;
  if (parent && (field?.element.name === step || field?.key === step) && isAt(parent, steps, last - 1))
    return true;
  // Reached by a content reference, as a nested Questionnaire.item is.
  return field?.element.rule.contentReference === steps.slice(0, last + 1).join('.');
}
