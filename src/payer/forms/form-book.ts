import type { Library, ValueSet } from '@medplum/fhirtypes';
import { sql } from 'kysely';
import { currentCanonical, type Moves } from '../../fhir/moves.js';
import type { Database } from '../../platform/database.js';
import { canonicalOf, type Form, pick, type Versioned } from './form.js';
import type { Forms } from './read-forms.js';
import { hashOf } from './sources.js';

/** `changedAt` is when the form, or anything that it needs, was last loaded with other content. */
export type ServedForm = Form & Readonly<{ changedAt: Date }>;

export type StoredForms = Pick<FormBook, 'current' | 'former'>;

/** Keeps the first artifact of each canonical. A former URL counts as the current one. */
const distinct = <T extends Versioned<object>>(all: readonly T[], moves: Moves): T[] => [
  ...new Map(all.toReversed().map((each) => [currentCanonical(canonicalOf(each), moves), each])).values(),
];

/** The forms in the plan folder now, and the stored versions that have left it. */
export class FormBook {
  readonly libraries: readonly Versioned<Library>[];
  readonly valueSets: readonly Versioned<ValueSet>[];

  constructor(
    readonly current: readonly ServedForm[],
    readonly former: readonly ServedForm[],
    valueSets: Forms['valueSets'],
    private readonly moves: Moves,
  ) {
    const all = [...current, ...former];
    this.libraries = distinct(
      all.flatMap(({ libraries }) => libraries),
      moves,
    );
    this.valueSets = distinct([...valueSets, ...all.flatMap((form) => form.valueSets)], moves);
  }

  /** Stores the folder's forms, and reads back all that were ever stored. */
  static async store(db: Database, { forms, moves }: Forms, now: Date): Promise<StoredForms> {
    for (const form of forms) {
      const { url, version } = form.questionnaire;
      const row = { hash: hashOf(form), changed_at: now, content: JSON.stringify(form) };
      await db
        .insertInto('form_versions')
        .values({ url, version, ...row })
        .onConflict((conflict) =>
          conflict
            .columns(['url', 'version'])
            .doUpdateSet(row)
            .where(sql<boolean>`form_versions.hash <> ${row.hash}`),
        )
        .execute();
    }
    const rows = await db
      .selectFrom('form_versions')
      .select(['content', 'changed_at'])
      .orderBy('url')
      .orderBy('version')
      .execute();
    const stored = rows.map((row): ServedForm => ({ ...(row.content as Form), changedAt: row.changed_at }));
    const inFolder = new Set(forms.map(({ questionnaire }) => canonicalOf(questionnaire)));
    const isCurrent = ({ questionnaire }: Form): boolean => inFolder.has(canonicalOf(questionnaire));
    // A version that was stored only under a former URL moves with its form.
    const taken = new Set(stored.map(({ questionnaire }) => canonicalOf(questionnaire)));
    const former = stored.flatMap((form): ServedForm[] => {
      const url = moves.get(form.questionnaire.url);
      if (!url) return isCurrent(form) ? [] : [form];
      const questionnaire = { ...form.questionnaire, url };
      return taken.has(canonicalOf(questionnaire)) ? [] : [{ ...form, questionnaire }];
    });
    return { current: stored.filter(isCurrent), former };
  }

  /** A version that has left the plan folder is found only by a canonical that names the version. */
  find(canonical: string): ServedForm | undefined {
    return pick(
      canonical.includes('|') ? [...this.current, ...this.former] : this.current,
      this.canonical(canonical),
      ({ questionnaire }) => questionnaire,
    );
  }

  /** How the canonical of a form, a library or a value set is written now. */
  canonical(given: string): string {
    return currentCanonical(given, this.moves);
  }
}
