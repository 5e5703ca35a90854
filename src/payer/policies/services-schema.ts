// Lists of service codes, as policies and `payer.yaml` write them.

import { z } from 'zod';
import { oneOrMore, scalar } from '../../platform/yaml.js';
import { modifier } from './criterion-schema.js';
import { CODE_KINDS, type CodeKind, type CodeRange, parseRanges } from './service-codes.js';

type Modified = CodeRange & Readonly<{ modifier?: string }>;

const KINDS = Object.keys(CODE_KINDS) as CodeKind[];

function rangesByKind(takesModifiers: boolean) {
  const ranges = (kind: CodeKind) =>
    scalar.text.transform((written, context) =>
      written.split(',').flatMap((part): Modified[] => {
        const [, code = part, suffix] =
          (takesModifiers && /^(cpt|hcpcs)$/.test(kind) && /^\s*(\w{5})-(\w\w)\s*$/.exec(part)) || [];
        const parsed = parseRanges(kind, code);
        if (typeof parsed === 'string') return context.addIssue(parsed) ?? [];
        return parsed.map((range) => (suffix ? { ...range, modifier: suffix.toUpperCase() } : range));
      }),
    );
  return Object.fromEntries(KINDS.map((kind) => [kind, oneOrMore(ranges(kind)).optional()])) as Record<
    CodeKind,
    z.ZodOptional<z.ZodType<Modified[][]>>
  >;
}

const allOf = (byKind: Partial<Record<CodeKind, Modified[][]>>): Modified[] =>
  KINDS.flatMap((kind) => byKind[kind]?.flat() ?? []);

export const SERVICES: z.ZodType<CodeRange[]> = z
  .strictObject(rangesByKind(false))
  .transform(allOf)
  .refine((list) => list.length > 0, 'names no service');

/** A policy's services, which may have modifiers. The word `unlisted` gives no ranges. */
export const POLICY_SERVICES = z.preprocess(
  (written) =>
    typeof written === 'string' && /^unlisted$/i.test(written.trim()) ? { unlisted: 'yes' } : written,
  z
    .strictObject({
      ...rangesByKind(true),
      modifier: oneOrMore(modifier).optional(),
      unlisted: scalar.flag.optional(),
    })
    .transform((written, context) => {
      const all = allOf(written);
      if (!written.unlisted && all.length === 0) context.addIssue('names no service');
      if (written.unlisted && all.length > 0) context.addIssue('unlisted cannot go with codes');
      const ranges = new Map(all.map(({ modifier: _, ...range }) => [JSON.stringify(range), range]));
      const suffixes = new Set(all.map((range) => range.modifier));
      const pairs = new Set(all.map((range) => JSON.stringify(range)));
      const own = [...suffixes].filter((suffix) => suffix !== undefined);
      if (
        own.length > 0 &&
        (written.modifier || own.length < suffixes.size || pairs.size !== ranges.size * own.length)
      )
        context.addIssue('the codes of one policy must have the same modifiers; write a policy for each');
      return {
        ranges: [...ranges.values()],
        modifiers: own.length ? own : written.modifier,
        unlisted: written.unlisted,
      };
    }),
);
