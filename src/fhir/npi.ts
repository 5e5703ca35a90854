/** Whether ten digits end in the right check digit: Luhn, over the number with the prefix 80840. */
export function isValidNpi(npi: string): boolean {
  if (!/^\d{10}$/.test(npi)) return false;
  const PREFIX_SUM = 24;
  let sum = PREFIX_SUM;
  for (let position = 0; position < 10; position++) {
    const weighted = Number(npi[position]) * (position % 2 === 0 ? 2 : 1);
    sum += weighted > 9 ? weighted - 9 : weighted;
  }
  return sum % 10 === 0;
}
