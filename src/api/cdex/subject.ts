import type { Identifier, Resource } from '@medplum/fhirtypes';
import { present } from '../../fhir/elements.js';
import { type JsonObject, objectsOf, textOf, valuesAt } from '../../fhir/json.js';
import type { AuditTrail } from '../../payer/access/audit.js';
import { type Member, normalId } from '../../payer/members/member.js';
import type { Tracking } from '../../payer/tasks/task.js';
import { unlessRefused } from '../refusals.js';
import type { CdexDeps } from './deps.js';

const MOST_LOOKED_UP = 50;

/** The ids that a resource gives its patient: those in the member id's own system, and those typed as member ids. */
function idsIn(resource: JsonObject, member: Tracking): Readonly<{ ours: string[]; typed: string[] }> {
  const paths =
    resource.resourceType === 'Patient' ? ['identifier'] : ['subject.identifier', 'patient.identifier'];
  const all = paths.flatMap((path) => valuesAt(resource, path)) as Identifier[];
  const values = (test: (id: Identifier) => unknown): string[] =>
    present(all.filter(test).map(({ value }) => value));
  return {
    ours: values(({ system }) => system && system === member.system),
    typed: values((id) => valuesAt(id, 'type.coding.code').some((code) => code === 'MB' || code === 'UMB')),
  };
}

/** The birth date of the Patient that content holds as its own subject. */
function birthDateIn(content: Resource): string | undefined {
  const [reference] = ['subject.reference', 'patient.reference'].flatMap((path) => valuesAt(content, path));
  const subject = objectsOf(valuesAt(content, 'contained')).find(({ id }) => `#${id}` === reference);
  return subject?.resourceType === 'Patient' ? textOf(subject.birthDate) : undefined;
}

/**
 * Whether content, or an entry of it, is about another member. A provider's or another payer's own ids are ignored.
 *
 * @param trail given when the caller will learn the answer, so that a mismatch counts as a wrong guess
 */
export async function isAboutAnother(
  content: Resource,
  member: Tracking,
  { directory, providerGuesses }: Pick<CdexDeps, 'directory' | 'providerGuesses'>,
  trail?: AuditTrail,
): Promise<boolean> {
  const isTheSame = (id: string): boolean => normalId(id) === normalId(member.value);
  const resources = [content, ...valuesAt(content, 'entry.resource'), ...valuesAt(content, 'contained')];
  const doubted = objectsOf(resources)
    .map((resource) => idsIn(resource, member))
    .filter(({ ours, typed }) => ours.length + typed.length > 0 && ![...ours, ...typed].some(isTheSame));
  const born = birthDateIn(content);
  if (doubted.length === 0 && born === undefined) return false;

  const ids = doubted.flatMap(({ ours, typed }) => [...ours, ...typed]);
  const numbers = [...new Set(ids)].slice(0, MOST_LOOKED_UP);
  const holdersOf = await directory.holdersOf([member.value, ...numbers]);
  const meant = holdersOf(member.value);
  const isMeant = (person: Member): boolean => meant.includes(person);
  const hasOtherBirthDate =
    born !== undefined && meant.length > 0 && !meant.some(({ birthDate }) => birthDate.startsWith(born));
  const hasOtherId = doubted.some(({ ours, typed }) => {
    const people = [...ours, ...typed].flatMap(holdersOf);
    return !people.some(isMeant) && (ours.length > 0 || (people.length > 0 && meant.length > 0));
  });
  const isAnother = hasOtherBirthDate || hasOtherId;
  // The answer reveals whether a birth date or an id is the member's, so wrong guesses are counted.
  if (trail)
    unlessRefused(
      await providerGuesses.aboutCard(meant[0]?.memberId ?? member.value, [born, numbers], trail, {
        look: async () => meant,
        missOf: () => (isAnother ? 'another-patient' : undefined),
      }),
    );
  return isAnother;
}
