import { isIPv4 } from 'node:net';
import type { Call } from '../domain/service.js';
import type { Limit } from './counter.js';

/** An office or a mobile network puts many visitors behind one address. */
const VISITORS_AN_ADDRESS = 10;

/** Names the call's visitor, if it has one. The same id at another client is another visitor. */
export function visitorOf({ client, visitor }: Call): string | undefined {
  return visitor === undefined ? undefined : JSON.stringify([client, visitor]);
}

/** A visitor's limit on `what`, and the wider one of all its client's visitors at that address. */
export function visitorLimits(what: string, limit: number, call: Call): (Limit & { who: string })[] {
  const address = JSON.stringify([call.client, networkOf(call.address)]);
  return [
    { who: 'A visitor', name: `${what} visitor ${visitorOf(call)}`, limit },
    { who: 'The visitors at one address', name: `${what} address ${address}`, limit: limit * VISITORS_AN_ADDRESS },
  ];
}

/** What limits count by. One IPv6 subscriber has a whole /64 to choose addresses from. */
export function networkOf(address: string): string {
  if (!address.includes(':')) return address;
  const mapped = address.slice('::ffff:'.length);
  if (address.startsWith('::ffff:') && isIPv4(mapped)) return mapped;
  const groups = groupsOf(address);
  if (groups.slice(0, 6).join(':') !== '0:0:0:0:0:ffff') return `${groups.slice(0, 4).join(':')}::/64`;
  return groups
    .slice(6)
    .flatMap((group) => [parseInt(group, 16) >> 8, parseInt(group, 16) & 255])
    .join('.');
}

function groupsOf(address: string): string[] {
  const canonical = new URL(`http://[${address.replace(/%.*/, '')}]`).hostname.slice(1, -1);
  const [head = [], tail = []] = canonical.split('::').map((part) => part.split(':').filter(Boolean));
  return [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
}
