import type { Extension, Questionnaire, QuestionnaireItem } from '@medplum/fhirtypes';
import { extensionOf } from '../../fhir/elements.js';
import { nonEmpty } from '../../fhir/json.js';
import { SDC } from '../../fhir/systems.js';
import type { FileProblem } from '../../platform/errors.js';
import { checkItems } from './check-items.js';
import { CQF_LIBRARY, pick } from './form.js';
import type { Source } from './sources.js';

/** The extensions on a sub-questionnaire that its items rely on. */
const INHERITED = [CQF_LIBRARY, `${SDC}launchContext`, 'http://hl7.org/fhir/StructureDefinition/variable'];

/** A copy of a Questionnaire in which each sub-questionnaire's items stand in place of the item that names it. */
export function assemble(
  root: Source<Questionnaire>,
  all: readonly Source<Questionnaire>[],
  problems: FileProblem[],
): Questionnaire & { version: string } {
  const parts = new Set<Questionnaire>();
  const inline = (
    items: readonly QuestionnaireItem[] = [],
    source: Source<Questionnaire>,
    within: readonly unknown[],
  ): QuestionnaireItem[] =>
    items.flatMap((item) => {
      const canonical = extensionOf(item, `${SDC}subQuestionnaire`)?.valueCanonical;
      if (!canonical) return [{ ...item, item: nonEmpty(inline(item.item, source, within)) }];
      const part = pick(all, canonical, ({ resource }) => resource);
      if (!part || within.includes(part)) {
        const fault = part ? 'includes the form that includes it' : 'is not in the folder';
        problems.push(source.at(canonical, `the sub-questionnaire ${canonical} ${fault}`));
        return [];
      }
      parts.add(part.resource);
      const inner = inline(part.resource.item, part, [...within, part]);
      const { linkId, text, enableWhen, enableBehavior } = item;
      return enableWhen ? [{ linkId, text, type: 'group', enableWhen, enableBehavior, item: inner }] : inner;
    });
  const item = nonEmpty(inline(root.resource.item, root, [root]));
  const once = <T>(list: readonly T[]): T[] | undefined =>
    nonEmpty([...new Map(list.map((each) => [JSON.stringify(each), each])).values()]);
  const own = (root.resource.extension ?? []).filter(
    ({ url }) => url !== `${SDC}assemble-expectation` && url !== `${SDC}endpoint`,
  );
  const inherited = [...parts].flatMap(({ extension = [] }): Extension[] =>
    extension.filter(({ url }) => INHERITED.includes(url)),
  );
  const form: Questionnaire & { version: string } = structuredClone({
    ...root.resource,
    contained: once([root.resource, ...parts].flatMap(({ contained = [] }) => contained)),
    extension: once([...own, ...inherited]),
    subjectType: ['Patient'],
    item,
  });
  checkItems(form, root, problems);
  return form;
}
