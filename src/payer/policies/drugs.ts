import { type Code, type CodeRange, inRange, serviceKey } from './service-codes.js';

/** HCPCS's J codes are drugs. Other drug codes are scattered, so a plan lists them in `reports.drugs`. */
const J_CODES: CodeRange = { family: 'procedure', from: 'J0000', to: 'J9999' };

export function isDrugRange({ family, from, to }: CodeRange, drugs: readonly CodeRange[]): boolean {
  return (
    family === 'ndc' ||
    family === 'rxnorm' ||
    [J_CODES, ...drugs].some((range) => [from, to].every((code) => inRange({ family, code }, range)))
  );
}

export function isDrug(
  { kind, services }: Readonly<{ kind: string; services: readonly (readonly Code[])[] }>,
  drugs: readonly CodeRange[],
): boolean {
  const keys = services.flat().flatMap((code) => serviceKey(code) ?? []);
  return (
    kind === 'medication' ||
    keys.some(({ family, code }) => isDrugRange({ family, from: code, to: code }, drugs))
  );
}
