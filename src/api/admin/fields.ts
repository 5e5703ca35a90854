import { z } from 'zod';

export const prose = z.string().trim().min(1).max(4000);
export const token = (pattern: RegExp, expected: string) => z.string().regex(pattern, `expected ${expected}`);
export const loinc = token(/^\d{3,7}-\d$/, 'a LOINC code such as 34117-2');
export const npi = token(/^\d{10}$/, 'an NPI of ten digits');
export const canonical = token(/^(https?:\/\/|urn:)\S{1,500}$/, "a form's canonical URL");
