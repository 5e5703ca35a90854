import { objectOf } from '../../fhir/json.js';

const isList = (expression: unknown): boolean =>
  objectOf(objectOf(expression).resultTypeSpecifier).type === 'ListTypeSpecifier';

/** The list that a retrieve's codes are, under the conversions that the translator put around it. */
function listUnder(codes: unknown): unknown {
  const { type, operand } = objectOf(codes);
  if (type !== 'ToList' && type !== 'SingletonFrom') return undefined;
  return isList(operand) ? operand : listUnder(operand);
}

/**
 * The translator takes a retrieve's codes for a single code unless they are a value set, so a list of them becomes a
 * list of a list, or is demoted to its only member. An engine fails on either once the patient has such a resource.
 *
 * @param json ELM with result types
 */
export function mendElm(json: string): string {
  return JSON.stringify(
    JSON.parse(json, (_key, value: unknown) => {
      const node = objectOf(value);
      const codes =
        node.type === 'Retrieve' && objectOf(node.codes).type === 'ToList' && listUnder(node.codes);
      return codes ? { ...node, codes } : value;
    }),
  );
}
