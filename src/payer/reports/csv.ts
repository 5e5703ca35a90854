import { stringify } from 'csv-stringify/sync';
import type { CmsReport } from './cms.js';

/** One table: the figures, then the services. A cell that a spreadsheet would run as a formula is marked as text. */
export function reportAsCsv({ year, groups, services }: CmsReport): string {
  const figures = groups.flatMap(({ id: group, name: group_name, figures: all }) =>
    all.map(({ id, label, ...figure }) => ({
      year,
      group,
      group_name,
      figure: id,
      description: label,
      ...figure,
    })),
  );
  const listed = services.map(({ name, codes, plans }) => ({
    year,
    group: plans?.join(' '),
    paragraph: 1,
    figure: 'needs-authorization',
    description: name,
    codes: codes.map((code) => `[${code}]`).join(' '),
  }));
  const columns = [
    'year',
    'group',
    'group_name',
    'paragraph',
    'figure',
    'description',
    'value',
    'unit',
    'numerator',
    'denominator',
    'codes',
  ];
  return stringify([...figures, ...listed], {
    columns,
    header: true,
    bom: true,
    escape_formulas: true,
    record_delimiter: 'windows',
    quoted_match: /[\r\n;\t]/,
  });
}
