import { buffer } from 'node:stream/consumers';
import iconv from 'iconv-lite';
import PDFDocument from 'pdfkit';
import type { Day } from '../../fhir/dates.js';
import { type Cents, formatMoney } from '../../platform/money.js';
import type { Member } from '../members/member.js';
import type { Settings } from '../settings/settings.js';
import type { Balance, Estimate } from './estimate.js';
import type { Note } from './notes.js';
import { type Amounts, sum } from './price.js';

export type Letter = Readonly<{
  id: string;
  member: Member;
  day: Day;
  estimate: Estimate;
  notes: readonly Note[];
  settings: Settings;
}>;

const [LEFT, WIDTH, BOTTOM] = [48, 516, 738];
const [INK, SOFT, ACCENT, TINT, RULE] = ['#1b2430', '#55606e', '#14557b', '#e9f2f8', '#cfd6de'];
const [MOST_ROWS, MOST_BALANCES] = [7, 4];

/** Text is cut to this length, which overfills three lines, because wrapping one long word takes quadratic time. */
const LONGEST_TEXT = 600;

const LONG_DAY = new Intl.DateTimeFormat('en-US', { dateStyle: 'medium', timeZone: 'UTC' });
const dayOf = (day: Day): string => LONG_DAY.format(new Date(day));

/**
 * A PDF's standard fonts cover only Windows-1252. Any other letter loses its accents, or else shows as a
 * question mark.
 */
function printable(text: string): string {
  const fitted = (letter: string): string => iconv.decode(iconv.encode(letter, 'win1252'), 'win1252');
  return text
    .slice(0, LONGEST_TEXT)
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .replace(/[^ -~]/gu, (letter) =>
      fitted(letter) === letter ? letter : fitted(letter.normalize('NFKD').replace(/\p{M}/gu, '')),
    );
}

type Style = Readonly<{
  size?: number;
  bold?: boolean;
  color?: string;
  width?: number;
  align?: 'left' | 'right';
  lines?: number;
}>;

/** A page that is written from the top down, and never runs on to a second. */
class Page {
  y = 44;

  constructor(readonly pdf: PDFKit.PDFDocument) {}

  /** Writes text at a position, and returns its height. */
  text(
    text: string,
    x: number,
    y: number,
    { size = 10, bold, color = INK, width = LEFT + WIDTH - x, align, lines = 1 }: Style = {},
  ): number {
    const { pdf } = this;
    pdf
      .font(bold ? 'Helvetica-Bold' : 'Helvetica')
      .fontSize(size)
      .fillColor(color);
    const height = Math.min(
      pdf.heightOfString(printable(text), { width }),
      lines * pdf.currentLineHeight(true),
    );
    pdf.text(printable(text), x, y, { width, align, height: height + 1, ellipsis: true });
    return height;
  }

  /** Writes at the left margin, and moves down past the text and a gap. */
  paragraph(text: string, style: Style, gap = 0): void {
    this.y += this.text(text, LEFT, this.y, style) + gap;
  }

  heading(text: string): void {
    this.y += 14;
    this.paragraph(text, { size: 12, bold: true, color: ACCENT }, 4);
  }

  rule(): void {
    this.pdf
      .moveTo(LEFT, this.y)
      .lineTo(LEFT + WIDTH, this.y)
      .lineWidth(0.5)
      .stroke(RULE);
    this.y += 5;
  }

  /** A label, and cells of figures at the right. */
  row(label: string, cells: readonly string[], style: Style = {}, below?: string): void {
    const column = 76;
    const width = WIDTH - cells.length * column - 6;
    const cellStyle: Style = { ...style, width: column, align: 'right' };
    for (const [index, cell] of cells.entries())
      this.text(cell, LEFT + WIDTH - (cells.length - index) * column, this.y, cellStyle);
    this.paragraph(label, { ...style, width }, 1);
    if (below) this.paragraph(below, { size: 8.5, color: SOFT, width: WIDTH });
    this.y += 3;
  }
}

function writeHead(page: Page, { member, day, estimate: { totals }, settings }: Letter): void {
  const recipient = `For ${member.firstName} ${member.lastName}, member ${member.memberId}.`;
  page.paragraph(settings.name, { size: 11, bold: true, color: ACCENT }, 3);
  page.paragraph('Your cost estimate', { size: 22, bold: true }, 1);
  page.paragraph(`${recipient} Made on ${dayOf(day)}. This is not a bill.`, { color: SOFT, lines: 2 }, 10);
  page.pdf.roundedRect(LEFT, page.y, WIDTH, 68, 6).fill(TINT);
  page.text('You may pay', LEFT + 16, page.y + 12, { size: 11, color: SOFT });
  page.text(formatMoney(totals.memberliability), LEFT + 16, page.y + 29, {
    size: 26,
    bold: true,
    color: ACCENT,
    width: 250,
  });
  const steps: (readonly [string, Cents])[] = [
    ['Your providers charge', totals.submitted],
    ['Your plan’s discount', totals.discount],
    ['Your plan pays', totals.benefit],
  ];
  steps.forEach(([label, amount], index) => {
    const y = page.y + 12 + index * 16;
    page.text(label, LEFT + 280, y, { width: 120 });
    page.text(`${index && amount ? '– ' : ''}${formatMoney(amount)}`, LEFT + 390, y, {
      width: 110,
      align: 'right',
    });
  });
  page.y += 68;
}

function writeServices(page: Page, { lines }: Estimate): void {
  const figures = ({ submitted, benefit, memberliability }: Amounts): string[] =>
    [submitted, benefit, memberliability].map(formatMoney);
  const shown =
    lines.length > MOST_ROWS
      ? lines
          .toSorted((a, b) => b.amounts.memberliability - a.amounts.memberliability)
          .slice(0, MOST_ROWS - 1)
      : lines;
  const rest = lines.filter((line) => !shown.includes(line));
  page.heading('Your services');
  page.row('Service', ['Charge', 'Plan pays', 'You pay'], { size: 8.5, color: SOFT });
  page.rule();
  for (const { line, amounts, tier, uncovered, authorization } of shown) {
    const status = uncovered ? 'not covered' : tier === 'in' ? 'in network' : 'out of network';
    const facts = [
      dayOf(line.day),
      status,
      authorization === 'needed' && 'needs approval first',
      line.codes[0] && `code ${line.codes[0].code}`,
      line.provider.name,
    ];
    page.row(line.description, figures(amounts), {}, facts.filter(Boolean).join(' · '));
  }
  if (rest.length) page.row(`${rest.length} more services`, figures(sum(rest.map(({ amounts }) => amounts))));
}

const SHARES = [
  ['deductible', 'Deductible: what you pay each plan year before the plan starts to pay'],
  ['copay', 'Copay: a fixed amount for a visit or item'],
  ['coinsurance', 'Coinsurance: your share of the rest'],
  ['noncovered', 'Not covered: charges that the plan does not allow'],
] as const;

function writeShares(page: Page, totals: Amounts): void {
  if (totals.memberliability === 0) return;
  page.heading('What you pay is made of');
  for (const [part, label] of SHARES) if (totals[part]) page.row(label, [formatMoney(totals[part])]);
}

function writeBalances(page: Page, balances: readonly Balance[]): void {
  const rows = balances.flatMap(({ tier, start, before, after }) =>
    (['deductible', 'maximum'] as const).flatMap((name) => {
      const room = (whose: 'individual' | 'family'): number =>
        (after[name][whose] ?? Number.POSITIVE_INFINITY) - after.spent[name][whose];
      // The member is shown the limit that is nearer.
      const whose = room('family') < room('individual') ? 'family' : 'individual';
      const limit = after[name][whose];
      const label = `${whose === 'family' ? 'Family' : 'Your'} ${name === 'maximum' ? 'out-of-pocket maximum' : name}, ${tier === 'in' ? 'in' : 'out of'} network, from ${dayOf(start)}`;
      return limit
        ? [[label, [limit, before.spent[name][whose], Math.max(0, room(whose))].map(formatMoney)] as const]
        : [];
    }),
  );
  if (rows.length === 0) return;
  page.heading('Your yearly limits');
  page.row(
    'After the maximum, the plan pays all that it allows.',
    ['Limit', 'Paid so far', 'Left after this'],
    { size: 8.5, color: SOFT },
  );
  page.rule();
  for (const [label, cells] of rows.slice(0, MOST_BALANCES)) page.row(label, cells, { size: 9 });
}

function writeNotes(page: Page, { id, notes, settings: { contact } }: Letter): void {
  page.heading('Good to know');
  for (const [index, { text }] of notes.entries()) {
    if (page.y > BOTTOM - 46) {
      const more = notes.length - index === 1 ? 'is 1 more note' : `are ${notes.length - index} more notes`;
      page.paragraph(`There ${more}. Ask the plan for the full estimate.`, { size: 9, bold: true });
      break;
    }
    page.text('•', LEFT, page.y, { size: 9 });
    page.y += page.text(text, LEFT + 10, page.y, { size: 9, lines: 3 }) + 3;
  }
  const reach =
    [contact.phone, contact.email, contact.url].filter(Boolean).join(' · ') || 'the number on your card';
  page.y = BOTTOM;
  page.rule();
  page.paragraph(`Questions? Contact us: ${reach}`, { size: 9 }, 1);
  page.paragraph(`Advanced explanation of benefits ${id}`, { size: 8, color: SOFT });
}

/** One US Letter page, in a member's words. */
export function writePdf(letter: Letter): Promise<Buffer> {
  const pdf = new PDFDocument({
    size: 'LETTER',
    margin: 0,
    lang: 'en-US',
    displayTitle: true,
    info: { Title: 'Your cost estimate', Author: letter.settings.name },
  });
  const page = new Page(pdf);
  writeHead(page, letter);
  writeServices(page, letter.estimate);
  writeShares(page, letter.estimate.totals);
  writeBalances(page, letter.estimate.balances);
  writeNotes(page, letter);
  pdf.end();
  return buffer(pdf);
}
