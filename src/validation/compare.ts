import { createRequire } from 'node:module';
import { compareDates } from '../fhir/dates.js';
import { isObject, type JsonObject } from '../fhir/json.js';
import { SYSTEM } from '../fhir/systems.js';

type Ucum = { convertUnitTo(from: string, value: number, to: string): { status: string; toVal: number } };

let ucum: Ucum | undefined;

function convert(value: number, from: string, to: string): number | undefined {
  // Loaded on first use, as the unit tables are large and few requests need them.
  const units: Ucum = ucum ?? createRequire(import.meta.url)('@lhncbc/ucum-lhc').UcumLhcUtils.getInstance();
  ucum = units;
  // The library prints what it cannot parse, so it is given nothing but the characters of a unit.
  if (!/^[\w[\]%/.*'+-]{1,40}$/.test(from) || !/^[\w[\]%/.*'+-]{1,40}$/.test(to)) return undefined;
  const { status, toVal } = units.convertUnitTo(from, value, to);
  return status === 'succeeded' ? toVal : undefined;
}

/** Undefined when the two cannot be compared. */
export function compareQuantities(a: JsonObject, b: JsonObject): number | undefined {
  if (typeof a.value !== 'number' || typeof b.value !== 'number') return undefined;
  if (a.code === b.code && (a.code === undefined ? a.unit === b.unit : a.system === b.system))
    return a.value - b.value;
  if (a.system !== SYSTEM.ucum || b.system !== SYSTEM.ucum) return undefined;
  if (typeof a.code !== 'string' || typeof b.code !== 'string') return undefined;
  const converted = convert(a.value, a.code, b.code);
  return converted === undefined ? undefined : converted - b.value;
}

/** Orders two numbers, dates, times or quantities. Undefined when they cannot be compared. */
export function compareValues(a: unknown, b: unknown): number | undefined {
  if (typeof a === 'number' && typeof b === 'number') return a - b;
  if (isObject(a) && isObject(b)) return compareQuantities(a, b);
  if (typeof a !== 'string' || typeof b !== 'string') return undefined;
  return a[2] === ':' ? a.localeCompare(b) : (compareDates(a, b) ?? 0);
}

/** Whether a value holds all that a pattern holds. */
export function matchesPattern(value: unknown, pattern: unknown): boolean {
  if (typeof pattern !== 'object') return value === pattern;
  if (Array.isArray(pattern)) {
    return (
      Array.isArray(value) && pattern.every((wanted) => value.some((item) => matchesPattern(item, wanted)))
    );
  }
  if (!isObject(value) || !isObject(pattern)) return false;
  for (const key in pattern) if (!matchesPattern(value[key], pattern[key])) return false;
  return true;
}

export const isUcum = (unit: string): boolean => convert(1, unit, unit) !== undefined;
