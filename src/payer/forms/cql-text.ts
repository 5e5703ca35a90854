/** A library's source, with the name and version that it declares. */
export type CqlText = Readonly<{ name: string; version?: string; text: string }>;

/** How an `include` names a library. */
export type Include = Omit<CqlText, 'text'>;

/** The version of the FHIR model for CQL that names none. */
export const DEFAULT_MODEL = '4.0.1';

const STRING_OR_COMMENT = /('(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")|\/\*.*?\*\/|\/\/[^\n]*/gs;

/** The declarations that begin with a keyword, which all come before the first definition. */
function declarations(keyword: 'library' | 'using' | 'include', text: string): Include[] {
  const [head = ''] = text.replace(STRING_OR_COMMENT, '$1 ').split(/\sdefine\s/, 1);
  const pattern = new RegExp(
    `(?:^|\\s)${keyword}\\s+(?:"([^"]+)"|([\\w.]+))(?:\\s+version\\s*'([^']*)')?`,
    'g',
  );
  return [...head.matchAll(pattern)].map(([, quoted, plain = '', version]) => ({
    name: quoted ?? plain.replace(/^.*\./, ''),
    version,
  }));
}

export const declaredIn = (text: string): Include | undefined => declarations('library', text)[0];

export const includesIn = (text: string): Include[] => declarations('include', text);

/** The version of FHIR that the CQL says it uses. */
export const modelIn = (text: string): string | undefined =>
  declarations('using', text).find(({ name }) => name === 'FHIR')?.version;

/** The library that an `include` means. Of several that fit, it is the first for this version of FHIR. */
export function included(
  available: readonly CqlText[],
  { name, version }: Include,
  model?: string,
): CqlText | undefined {
  const fitting = available.filter((each) => each.name === name && (!version || each.version === version));
  return fitting.find(({ text }) => modelIn(text) === model) ?? fitting[0];
}

/** The version of FHIR that the CQL uses, itself or through what it includes. */
export function modelOf(text: string, available: readonly CqlText[]): string | undefined {
  const reach = new Set([text]);
  for (const source of reach) {
    const model = modelIn(source);
    if (model) return model;
    for (const include of includesIn(source)) reach.add(included(available, include)?.text ?? source);
  }
  return undefined;
}
