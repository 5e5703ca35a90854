import type { Request } from 'express';
import { createContext, type VNode } from 'preact';
import { useContext } from 'preact/hooks';
import type { Reply } from '../api/http/operation.js';
import type { AuditTrail } from '../payer/access/audit.js';
import type { Staff, StaffAction } from '../payer/staff/roles.js';

/** What every part of a page may draw on. */
export type PageContext = Readonly<{
  /** The path of the console, as a browser sees it. */
  root: string;
  payer: string;
  timeZone: string;
  now: Date;
  /** Absent before signing in. */
  staff?: Staff;
  csrf: string;
  /** Whether the console lets anyone in without signing in. */
  isOpen: boolean;
}>;

export const CurrentPage = createContext<PageContext>({
  root: '',
  payer: '',
  timeZone: 'UTC',
  now: new Date(0),
  csrf: '',
  isOpen: false,
});
export const usePage = (): PageContext => useContext(CurrentPage);

/** One request of a member of staff who is signed in. `form` is the query of a GET, or the body of a POST. */
export type Visit = Readonly<{
  request: Request;
  staff: Staff;
  context: PageContext;
  trail: AuditTrail;
  params: Readonly<Record<string, string>>;
  form: URLSearchParams;
}>;

export type PageReply = Reply & Readonly<{ view?: VNode }>;

/** Routing, sign-in, the CSRF check, the role and the audit record all derive from this. */
export type Page<Deps> = Readonly<{
  id: string;
  method: 'get' | 'post';
  path: string;
  needs: StaffAction;
  handle: (visit: Visit, deps: Deps) => Promise<PageReply>;
}>;

export function seeOther(Location: string, headers: Reply['headers'] = {}): PageReply {
  return { status: 303, headers: { Location, ...headers } };
}

/** A field that was left empty is absent. */
export const fieldOf = (form: URLSearchParams, name: string): string | undefined =>
  form.get(name)?.replaceAll('\r\n', '\n').trim() || undefined;
