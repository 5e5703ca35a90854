// How a member is reached: for notices, and for the Patient that is shared.

export type Address = Readonly<{ lines: readonly string[]; city?: string; state?: string; zip?: string }>;

export type Contact = Readonly<{
  address?: Address;
  /** Where mail goes, if not to `address`. */
  mailingAddress?: Address;
  phone?: string;
  /** A BCP 47 tag, or else the text as the plan wrote it. */
  language?: string;
  /** Set when the enrollment restricts the member's details. They are then not shared. */
  isConfidential?: boolean;
}>;

export function addressOf(
  lines: readonly (string | undefined)[],
  city: string | undefined,
  state: string | undefined,
  written: string | undefined,
): Address | undefined {
  const filled = lines.filter((line): line is string => Boolean(line));
  if (!filled.length && !city && !written) return undefined;
  // A spreadsheet drops the leading zeros of a ZIP code.
  const digits =
    written && /^(\d{3,4}|\d{7,8})$/.test(written)
      ? written.padStart(written.length < 5 ? 5 : 9, '0')
      : written;
  return { lines: filled, city, state, zip: digits?.replace(/^(\d{5})(\d{4})$/, '$1-$2') };
}

let languages: ReadonlyMap<string, string> | undefined;

function readLanguages(): ReadonlyMap<string, string> {
  const names = new Intl.DisplayNames('en', { type: 'language', fallback: 'none' });
  const letters = [...'abcdefghijklmnopqrstuvwxyz'];
  const pairs = letters.flatMap((first) => letters.map((second) => first + second));
  const known = [...pairs, 'hmn', 'yue'].filter((tag) => names.of(tag));
  const current = known.filter((tag) => Intl.getCanonicalLocales(tag)[0] === tag);
  const triples = pairs.flatMap((pair) => letters.map((third) => pair + third));
  return new Map([
    ...triples
      .map((code) => [code, Intl.getCanonicalLocales(code)[0] ?? code] as const)
      .filter(([, tag]) => current.includes(tag)),
    ...current.flatMap(
      (tag) =>
        [
          [tag, tag],
          [names.of(tag)?.toLowerCase() ?? tag, tag],
        ] as const,
    ),
    ...['tl', 'tgl', 'tagalog'].map((written) => [written, 'tl'] as const),
  ]);
}

/** The tag of a language that is written as its English name or its ISO 639 code. */
export function languageTag(written: string): string | undefined {
  languages ??= readLanguages();
  return (
    languages.get(written.toLowerCase()) ?? (/^[a-z]{2,3}-[A-Z]{2}$/.test(written) ? written : undefined)
  );
}

/** Nothing if no part is given, so that the stored contact stays. */
export function contactOf(given: Contact): Contact | undefined {
  const { address, mailingAddress, phone, language, isConfidential } = given;
  if (!address && !mailingAddress && !phone && !language && isConfidential === undefined) return undefined;
  return { ...given, language: language && (languageTag(language) ?? language) };
}
