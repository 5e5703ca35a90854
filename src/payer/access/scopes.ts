/** A SMART system scope: a resource type or `*`, and letters of `cruds` in that order. */
type Scope = Readonly<{ type: string; letters: string; v1: boolean }>;

/** Lets a client inspect the tokens of others. No wildcard includes it. */
export const INTROSPECT = 'introspect';

const V1_WORDS: ReadonlyMap<string, string> = new Map([
  ['read', 'rs'],
  ['write', 'cud'],
  ['*', 'cruds'],
]);

const DA_VINCI = 'http://hl7.org/fhir/us/davinci-';

/**
 * The scopes that DTR writes in lower case and that PDex proposes for its operations, as the SMART scopes
 * that they stand for.
 */
const OPERATION_SCOPES: ReadonlyMap<string, string> = new Map([
  ...['Questionnaire', 'ValueSet', 'Library'].map(
    (type) => [`system/${type.toLowerCase()}.rs`, `system/${type}.rs`] as const,
  ),
  [`${DA_VINCI}hrex/OperationDefinition/member-match`, 'system/Patient.s'],
  ...['BulkMemberMatch', 'bulk-member-match', 'ProviderMemberMatch', 'provider-member-match'].map(
    (name) => [`${DA_VINCI}pdex/OperationDefinition/${name}`, 'system/Group.crs'] as const,
  ),
]);

/** Undefined for anything but a system scope. `?` filters are not enforced, so a scope with one is never granted. */
function parse(text: string): Scope | undefined {
  const [, type, rights] =
    /^system\/(\*|[A-Z][A-Za-z]+)\.(read|write|\*|c?r?u?d?s?)$/.exec(OPERATION_SCOPES.get(text) ?? text) ??
    [];
  return type && rights
    ? { type, letters: V1_WORDS.get(rights) ?? rights, v1: V1_WORDS.has(rights) }
    : undefined;
}

export function isScope(text: string): boolean {
  return text === INTROSPECT || parse(text) !== undefined;
}

function lettersFor(held: readonly string[], type: string): string {
  return held
    .map(parse)
    .map((scope) => (scope && (scope.type === '*' || scope.type === type) ? scope.letters : ''))
    .join('');
}

export function allows(held: readonly string[], needed: string): boolean {
  const scope = parse(needed);
  if (!scope) return held.includes(needed);
  const letters = lettersFor(held, scope.type);
  return [...scope.letters].every((letter) => letters.includes(letter));
}

/** As much of the requested scopes as the registration allows. A SMART v1 scope stays in v1 words where it can. */
export function grantScopes(asked: readonly string[], registered: readonly string[]): string[] {
  const granted = asked.flatMap((text) => {
    const scope = parse(text);
    if (allows(registered, text)) return [text];
    if (!scope) return [];
    const types = scope.type === '*' ? registered.flatMap((held) => parse(held)?.type ?? []) : [scope.type];
    return types.flatMap((type) => {
      const letters = [...scope.letters]
        .filter((letter) => lettersFor(registered, type).includes(letter))
        .join('');
      const word = scope.v1 ? [...V1_WORDS].find(([, meaning]) => meaning === letters)?.[0] : undefined;
      return letters ? [`system/${type}.${word ?? letters}`] : [];
    });
  });
  return [...new Set(granted)];
}
