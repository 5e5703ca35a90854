import { PAS_PACKAGES, packageFiles } from './shared.js';

/** Whether a value has all that a pattern has. */
function fits(value, pattern) {
  if (Array.isArray(pattern)) return pattern.every((part) => value?.some?.((each) => fits(each, part)));
  if (typeof pattern !== 'object') return value === pattern;
  return Object.entries(pattern).every(([key, part]) => fits(value?.[key], part));
}

const patternOf = (element) => Object.entries(element).find(([key]) => /^(fixed|pattern)/.test(key))?.[1];

/** The must-support elements of an official PAS profile that none of the resources has. */
export function uncovered(release, profile, resources) {
  const { element } = packageFiles(PAS_PACKAGES[release]).get(
    `StructureDefinition-profile-${profile}.json`,
  ).snapshot;
  const byId = new Map(element.map((each) => [each.id, each]));

  /** A slice is told by its extension's URL, or else by its own pattern and those of its required parts. */
  function isIn(slice, value) {
    const { type: [{ code, profile: [url] = [] } = {}] = [] } = byId.get(slice);
    if (code === 'Extension' && url) return value.url === url.split('|')[0];
    return element
      .filter(
        (each) =>
          each.id === slice ||
          (each.id.startsWith(`${slice}.`) && /extension|^[^.]+$/.test(each.id.slice(slice.length + 1))),
      )
      .filter(
        (each) =>
          patternOf(each) !== undefined && (each.id === slice || each.min > 0 || each.id.endsWith('[x]')),
      )
      .every((each) => valuesAt(each.id, slice, [value]).some((found) => fits(found, patternOf(each))));
  }

  function valuesAt(id, root, values) {
    if (id === root) return values;
    const cut = id.lastIndexOf('.');
    const [name, slice] = id.slice(cut + 1).split(':');
    const isChoice = name.endsWith('[x]');
    const isKey = (key) => (isChoice ? key.startsWith(slice ?? name.slice(0, -3)) : key === name);
    return valuesAt(id.slice(0, cut), root, values)
      .flatMap((parent) =>
        Object.keys(parent)
          .filter(isKey)
          .flatMap((key) => parent[key]),
      )
      .filter((value) => !slice || isChoice || isIn(id, value));
  }

  return element
    .filter(({ id, mustSupport }) => mustSupport && valuesAt(id, element[0].id, resources).length === 0)
    .map(({ id }) => id);
}
