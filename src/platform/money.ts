/** An amount of US dollars, as a whole number of cents. */
export type Cents = number;

/** A billion dollars. Beyond it, a rate times an amount would not be exact. */
export const MOST_CENTS = 100_000_000_000;

/** The forms 1,234.50 and 1.234,50. An amount such as 1.234 could be in either, and is refused. */
const FORMS = [
  /^([1-9]\d{0,2}(?:[, ']\d{3})+|\d*)(?:\.(\d{1,2})0*)?$/,
  /^([1-9]\d{0,2}(?:[. ']\d{3})+|\d+),(\d{1,2})$/,
];

/** Reads `1234.5`, `$1,234.50` or `1.234,50`. Undefined for anything else, a negative amount included. */
export function parseMoney(written: string): Cents | undefined {
  const text = written.normalize('NFKC').replace(/^(US)?\$\s*|^USD\s*|\s*(\$|USD)$/gi, '');
  const [, whole, cents = ''] = FORMS.map((form) => form.exec(text)).find(Boolean) ?? [];
  if (whole === undefined || !/\d/.test(text) || /^[1-9]\d{0,2}\.\d{3}$/.test(text)) return undefined;
  const amount = Number(whole.replace(/\D/g, '')) * 100 + Number(cents.padEnd(2, '0'));
  return amount <= MOST_CENTS ? amount : undefined;
}

const DOLLARS = new Intl.NumberFormat('en-US', { style: 'currency', currency: 'USD' });

export const formatMoney = (amount: Cents): string => DOLLARS.format(amount / 100);

/**
 * Reads a price that may have a third decimal, as tenths of a cent.
 * @param isDollars whether `1.234` is known to be dollars, and not thousands
 */
export function parseMills(written: string, isDollars: boolean): number | undefined {
  const [, head, third] = /^(.*\.\d\d)(\d)0*$/.exec(written) ?? [];
  const cents = parseMoney(written);
  if (cents !== undefined) return cents * 10;
  if (!head || (!isDollars && /^\D*[1-9]\d{0,2}\.\d{3}$/.test(written))) return undefined;
  const whole = parseMoney(head);
  return whole === undefined ? undefined : whole * 10 + Number(third);
}
