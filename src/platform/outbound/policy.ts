import { isIP } from 'node:net';
import { isLoopback, isWithin, rangeOf, unbracketed } from '../addresses.js';

/** A call that was not made, or that failed. Its message holds nothing that was sent or received. */
export class OutboundError extends Error {}

export class TooLong extends OutboundError {}

/** The URLs that a partner may be called at, with all beneath them. `any` is for the demo client. */
export type Approved = readonly string[] | 'any';

export type OutboundPolicy = Readonly<{ demo: boolean; privateRanges: readonly string[] }>;

function isUnder(url: URL, endpoint: string): boolean {
  const base = new URL(endpoint);
  if (url.origin !== base.origin) return false;
  // Some servers decode an escaped slash or dot before they route, which would climb out of the path.
  return (
    url.pathname === base.pathname ||
    (url.pathname.startsWith(base.pathname.replace(/\/?$/, '/')) && !/%2f|%5c|%2e|\.\.;/i.test(url.pathname))
  );
}

/** Why an address may not be called, if it may not. */
export function addressFault(address: string, { demo, privateRanges }: OutboundPolicy): string | undefined {
  if (demo) return isLoopback(address) ? undefined : 'demo mode calls loopback addresses only';
  if (rangeOf(address) === 'unicast' || isWithin(address, privateRanges)) return undefined;
  return 'its address is not public, and not in OUTBOUND_PRIVATE_RANGES';
}

/** Why a URL may not be called, as far as that shows before its name is resolved. */
export function urlFault(text: string, approved: Approved, policy: OutboundPolicy): string | undefined {
  if (!URL.canParse(text)) return 'it is not a URL';
  const url = new URL(text);
  if (url.protocol !== 'https:' && !(policy.demo && url.protocol === 'http:'))
    return 'it is not an https URL';
  if (url.username || url.password) return 'it holds a user name or password';
  if (approved !== 'any' && !approved.some((endpoint) => isUnder(url, endpoint)))
    return 'it is not among the approved endpoints';
  const host = unbracketed(url.hostname);
  // In demo mode a foreign name is not even looked up.
  return isIP(host) || policy.demo ? addressFault(host, policy) : undefined;
}
