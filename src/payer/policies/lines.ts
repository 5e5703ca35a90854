// The lines of business and the states, under the names that plans write for them.

import { keyOf } from '../../platform/table/column-names.js';
import { scalar } from '../../platform/yaml.js';

export const LINES_OF_BUSINESS = ['medicare-advantage', 'medicaid', 'chip', 'qhp', 'commercial'] as const;
export type LineOfBusiness = (typeof LINES_OF_BUSINESS)[number];

const LINE_NAMES: Readonly<Record<LineOfBusiness, RegExp>> = {
  'medicare-advantage': /^(medicare(advantage|partc)?|ma|mapd|mcr)$/,
  medicaid: /^((managed)?medicaid|medical|mcd)$/,
  chip: /^s?chip$/,
  qhp: /^(qhp|marketplace|exchange|aca|hix)$/,
  commercial: /^commercial$/,
};

export const lineNamed = (written: string): LineOfBusiness | undefined =>
  // "Medical" is California's Medicaid only with its hyphen.
  /^medical$/i.test(written.trim())
    ? undefined
    : LINES_OF_BUSINESS.find((line) => LINE_NAMES[line].test(keyOf(written)));

export const lineOfBusiness = scalar.text.transform((written, context) => {
  const line = lineNamed(written);
  if (!line) context.addIssue(`expected ${LINES_OF_BUSINESS.join(' or ')}, found "${written}"`);
  return line ?? '';
});

const STATES = `AL Alabama,AK Alaska,AZ Arizona,AR Arkansas,CA California,CO Colorado,CT Connecticut,DE Delaware,
DC District of Columbia,FL Florida,GA Georgia,HI Hawaii,ID Idaho,IL Illinois,IN Indiana,IA Iowa,KS Kansas,KY Kentucky,
LA Louisiana,ME Maine,MD Maryland,MA Massachusetts,MI Michigan,MN Minnesota,MS Mississippi,MO Missouri,MT Montana,
NE Nebraska,NV Nevada,NH New Hampshire,NJ New Jersey,NM New Mexico,NY New York,NC North Carolina,ND North Dakota,OH Ohio,
OK Oklahoma,OR Oregon,PA Pennsylvania,RI Rhode Island,SC South Carolina,SD South Dakota,TN Tennessee,TX Texas,UT Utah,
VT Vermont,VA Virginia,WA Washington,WV West Virginia,WI Wisconsin,WY Wyoming,AS American Samoa,GU Guam,
MP Northern Mariana Islands,PR Puerto Rico,VI Virgin Islands`;

const STATE_BY_NAME: ReadonlyMap<string, string> = new Map(
  STATES.split(/,\s*/).flatMap((state) =>
    [state.slice(0, 2), state.slice(3)].map((name) => [keyOf(name), state.slice(0, 2)] as const),
  ),
);

/** A state's postal code, from that or from its name. */
export const stateNamed = (written: string): string | undefined => STATE_BY_NAME.get(keyOf(written));

export const state = scalar.text.transform((written, context) => {
  const code = stateNamed(written);
  if (!code) context.addIssue(`expected a state such as OH, found "${written}"`);
  return code ?? '';
});
