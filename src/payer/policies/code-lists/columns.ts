// What each column of a code list means, by its heading.

import { ColumnNames, keyOf, type NamedColumn } from '../../../platform/table/column-names.js';
import type { PolicyContext } from '../read-policy.js';
import { isForReview, type Mapping, mapped } from './mapping.js';
import { type Scope, scopeIn } from './scopes.js';

const KIND = '(?:cpt4?|hcpcs|cdt|ndc)';
const CODE = `(?:${KIND}(?:(?:or|and)?${KIND})*(?:procedure)?(?:codes?|cd)?|(?:proc|procedure|service|billing|rev|revenue)?(?:codes?|cd))(?:range|number)?`;
const AUTH = '(?:pa|(?:prior|pre)?(?:auth|authori[sz]ation|approval)|precert(?:ification)?)';
const DATE = '(?:date|dt|on)';

/** Each role with the headings that have it, without their case and punctuation. The first that fits is taken. */
const HEADINGS = {
  description:
    /^(name|service|procedure|(\w*(description|descriptor|desc))|(procedure|service|drug|item|code)(name|title))$/,
  code: new RegExp(`^(?:(?:from|low|start|first|begin)?${CODE}|${CODE}(?:from|low|start|begin))$`),
  code_to: new RegExp(`^(?:(?:to|high|end|last|thru|through)${CODE}|${CODE}(?:to|high|end|thru|through))$`),
  system: /^(system|code(system|type|set)|typeofcode)$/,
  modifier: /^(procedure|code)?mod(ifiers?)?1?$/,
  plan: /^(plans?|planid)$/,
  line_of_business: /^(lobs?|lines?ofbusiness|products?(line|type)?|plan(type|name))$/,
  state: /^(states?|applicablestates)$/,
  place_of_service: /^(pos|placeofservice)(codes?)?$/,
  not_required: new RegExp(`^(no${AUTH}(required|needed)?|${AUTH}?not(required|needed))$`),
  excluded: /^((benefit)?exclu(sion|ded)|(not|non)covered(benefit|service)?)$/,
  covered: /^(is)?covered(benefit|service)?(yn)?$/,
  authorization: new RegExp(
    `^(required|(is|requires|needs)?${AUTH}(is)?(required|reqd?|requirement|needed|indicator|ind|flag|status)?(yn|yesno|yesorno)?)$`,
  ),
  review_by: /^(reviewby|vendor|reviewedby)$/,
  effective_from: new RegExp(
    `^(from|${AUTH}?(effective|eff|start|begin|added)(from|start)?${DATE}?|date(effective|added))$`,
  ),
  effective_to: new RegExp(
    `^(to|thru|through|expires|effective(to|thru|through|end${DATE}?)|${AUTH}?(end|(term|termination|termed|expiration|expiry|retired?|retirement|removal|removed|deletion|deleted|inactive|thru|through)(?=${DATE}))${DATE}?|date(removed|retired|deleted|termed))$`,
  ),
  status: /^(status|change|action|changetype|codestatus)$/,
  /** These mostly sort the rows, but a cell in one can say more. */
  category:
    /^((service|code|procedure|benefit)?(category|group|section|specialty)|program|service(type|class))$/,
  /** These say nothing of whether authorization is needed. */
  ignore:
    /^(\w*(link|url)|(ncd|lcd|ncdlcd|lcdncd)(number|id)?|(medical|clinical)?(policy|guideline)(name|number|id|title)?|page|id|row|(last)?(updated|reviewed)(date|on|by)?|\w*validfor|turnaround\w*)$/,
} as const;

export type Role = keyof typeof HEADINGS;

export const ROLES = Object.keys(HEADINGS) as Role[];

/** A column is `unread` if nobody has said what it means, and `review` if the plan wants a person to read it. */
export type ListColumn = Readonly<{ heading: string; role: Role | 'unread' | 'review'; scope?: Scope }>;

/** Where a list repeats its header for each section, the section's title heads the descriptions. */
export const isNumberedTitle = (heading: string): boolean => /^\(?([ivx]+|\d+|[a-z])[.)]\s/i.test(heading);

/** @param isRange whether the list has no plain column of codes, so that a bare From or Procedure is one */
export function columnOf(
  heading: string,
  mapping: Mapping,
  context: PolicyContext,
  isRange: boolean,
): ListColumn {
  const meaning = mapped(mapping, 'columns', heading);
  if (isForReview(meaning)) return { heading, role: 'review' };
  const key = keyOf(meaning ?? heading.replace(/[®™¹²³]/g, ''));
  const end =
    isRange &&
    (/^(from|low|procedure)$/.test(key) ? 'code' : /^(to|high|thru|through)$/.test(key) && 'code_to');
  const role =
    ROLES.find((name) => meaning && keyOf(name) === key) ??
    (end || ROLES.find((name) => HEADINGS[name].test(key)));
  if (role) return { heading, role };
  const scope = scopeIn(meaning ?? heading, context);
  if (scope) return { heading, role: 'authorization', scope };
  return { heading, role: !meaning && isNumberedTitle(heading) ? 'description' : 'unread' };
}

/** Lets the search for a table's header know a code list's headings. Only the code must be there. */
export class ListNames extends ColumnNames<string> {
  constructor(private readonly read: (heading: string) => ListColumn) {
    super({ code: { kind: 'id', required: true } });
  }

  override find(heading: string): NamedColumn<string> | undefined {
    const { role } = heading.length > 200 ? { role: 'unread' } : this.read(heading);
    if (role === 'unread') return undefined;
    return { name: role, kind: role === 'code' ? 'id' : role.startsWith('effective') ? 'date' : 'text' };
  }

  override missingFrom(found: readonly (NamedColumn<string> | undefined)[]): string[] {
    return found.some((column) => column?.name === 'code') ? [] : ['code'];
  }
}

/** The headings of dates and of the system that release 0.1.0 read. A list with a faulty value under any other loaded. */
const READ_BEFORE =
  /^(system|code(system|type|set)|effective(from|to|date)?|from|to|(start|end)(date)?|(term|termination|expiration)date|expires)$/;

/** The headings of codes that release 0.1.0 read. In a list with several columns of codes, one of these is the row's own. */
export const isPlainCode = ({ heading }: ListColumn): boolean =>
  /^(codes?|(cpt|hcpcs|cpthcpcs|hcpcscpt)(code)?|(procedure|service)code)$/.test(keyOf(heading));

/** Whether a faulty value in a column sends its row to a reviewer, and does not stop the list from loading. */
export const mayBeFaulty = ({ heading, role }: ListColumn): boolean =>
  /^(code_to|system|effective_)/.test(role) && !READ_BEFORE.test(keyOf(heading));
