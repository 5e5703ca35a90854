import type { Library, ValueSet } from '@medplum/fhirtypes';
import { sql } from 'kysely';
import type { Database } from '../../platform/database.js';
import { canonicalOf, type Form, pick, type Versioned } from './form.js';
import type { Forms } from './read-forms.js';
import { hashOf } from './sources.js';

/** `changedAt` is when the form, or anything that it needs, was last loaded with other content. */
export type ServedForm = Form & Readonly<{ changedAt: Date }>;

const distinct = <T extends Versioned<object>>(all: readonly T[]): T[] => [
  ...new Map(all.toReversed().map((each) => [canonicalOf(each), each])).values(),
];

/** The forms of the plan folder, and the versions that it once had. */
export class FormBook {
  readonly libraries: readonly Versioned<Library>[];
  readonly valueSets: readonly Versioned<ValueSet>[];

  private constructor(
    readonly current: readonly ServedForm[],
    readonly former: readonly ServedForm[],
    valueSets: Forms['valueSets'],
  ) {
    const all = [...current, ...former];
    this.libraries = distinct(all.flatMap(({ libraries }) => libraries));
    this.valueSets = distinct([...valueSets, ...all.flatMap((form) => form.valueSets)]);
  }

  /** Stores the folder's forms, and reads back all that were ever stored. */
  static async open(db: Database, { forms, valueSets }: Forms, now: Date): Promise<FormBook> {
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
    const stored = (
      await db
        .selectFrom('form_versions')
        .select(['content', 'changed_at'])
        .orderBy('url')
        .orderBy('version')
        .execute()
    ).map(({ content, changed_at }): ServedForm => ({ ...(content as Form), changedAt: changed_at }));
    const inFolder = new Set(forms.map(({ questionnaire }) => canonicalOf(questionnaire)));
    const isCurrent = ({ questionnaire }: Form): boolean => inFolder.has(canonicalOf(questionnaire));
    return new FormBook(
      stored.filter(isCurrent),
      stored.filter((form) => !isCurrent(form)),
      valueSets,
    );
  }

  /** A version that has left the folder is found only by its number. */
  find(canonical: string): ServedForm | undefined {
    return pick(
      canonical.includes('|') ? [...this.current, ...this.former] : this.current,
      canonical,
      ({ questionnaire }) => questionnaire,
    );
  }
}
