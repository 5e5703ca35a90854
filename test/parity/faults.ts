import { waiveErrata } from '../../src/profiles/errata.js';

/** Errors, what would be errors but for an erratum, and rules that could not be applied. */
export function faultsIn(instance, { validator }, options) {
  const { issues } = validator.validate(instance, { waive: waiveErrata, ...options });
  return issues.filter(
    ({ severity, waived, rule }) => severity === 'error' || waived || rule === 'unchecked',
  );
}

/** A fault without its wording, which each side has its own of. */
const gist = ({ severity, rule, path, key }) => [severity, rule, path, key].join(' ');

/** The faults that only one side finds in an instance, as differences. */
export function oneSided(url, ours, theirs) {
  const alone = (aspect, issues, others) =>
    issues
      .filter((issue) => !others.some((other) => gist(other) === gist(issue)))
      .map(({ key, element, path, message }) => ({
        aspect,
        url,
        element: key ?? element ?? '',
        path,
        message,
      }));
  return [...alone('built-in only', ours, theirs), ...alone('official only', theirs, ours)];
}
