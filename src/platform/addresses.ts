import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';

/** A URL's hostname without the brackets of an IPv6 address. */
export const unbracketed = (host: string): string => host.replace(/^\[|\]$/g, '');

/** `unicast` is the public Internet; an IPv4 address wrapped in IPv6 is judged as itself. */
export function rangeOf(address: string): string {
  return isIP(address) ? ipaddr.process(address).range() : 'invalid';
}

export function isLoopback(host: string): boolean {
  return host.toLowerCase() === 'localhost' || rangeOf(unbracketed(host)) === 'loopback';
}

/** @param networks addresses, or ranges such as `10.0.0.0/8` */
export function isWithin(address: string, networks: readonly string[]): boolean {
  if (!isIP(address)) return false;
  const parsed = ipaddr.process(address);
  return networks.some((network) => {
    const [first, bits] = ipaddr.parseCIDR(
      network.includes('/') ? network : `${network}/${isIP(network) === 4 ? 32 : 128}`,
    );
    return first.kind() === parsed.kind() && parsed.match(first, bits);
  });
}
