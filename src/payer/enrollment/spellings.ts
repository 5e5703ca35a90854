// The words and X12 codes in which enrollment files say the same things.

import type { Action } from './row.js';

const spellings = <T>(...rows: readonly (readonly [T, string])[]): ReadonlyMap<string, T> =>
  new Map(rows.flatMap(([value, words]) => words.split(',').map((word) => [word, value] as const)));

export const GENDERS = spellings(
  ['female', 'female,f'],
  ['male', 'male,m'],
  ['other', 'other,o,x,nonbinary,non-binary'],
  ['unknown', 'unknown,u,unk'],
);
/** The numbers are X12's, as an 834 enrollment file has them. */
export const RELATIONS = spellings(
  ['self', 'self,subscriber,employee,18'],
  ['spouse', 'spouse,wife,husband,01'],
  ['child', 'child,son,daughter,stepchild,19'],
  ['parent', 'parent,mother,father,03'],
  ['common', 'common,partner,domestic partner,life partner,53'],
  ['other', 'other,dependent,dependant,g8'],
);
export const ANSWERS = spellings([true, 'yes,y,true,t,1,x'], [false, 'no,n,false,f,0']);

/** A lone C or D is left out, since senders use each for two different actions. */
export const ACTIONS = spellings<Action>(
  ['add', 'add,a,new,enroll,insert,021,21'],
  ['change', 'change,chg,update,u,audit,001,030,30'],
  ['correct', 'correct,correction,026,26'],
  ['reinstate', 'reinstate,reinstatement,025,25'],
  ['end', 'end,term,t,terminate,termination,disenroll,024,24'],
  ['void', 'void,delete,del,002'],
);

export const STATUSES = spellings(
  ['active', 'active,a,enrolled,eligible,current,covered,cobra,retired,y,yes'],
  ['inactive', 'inactive,i,terminated,termed,term,t,disenrolled,ineligible,expired,cancelled,canceled,n,no'],
  ['deceased', 'deceased,dead'],
  ['void', 'void,voided,deleted,never effective'],
);
