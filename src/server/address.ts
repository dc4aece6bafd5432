import { isIP, isIPv4 } from 'node:net';
import type { Request } from 'express';

/** The caller's address: the peer's, or what trusted proxies say in `X-Forwarded-For`. */
export function addressOf(req: Request): string {
  const peer = req.socket.remoteAddress ?? '';
  if (req.headers['x-forwarded-for'] === undefined) return peer;
  // Some proxies append the port, which would make every connection a new caller.
  const forwarded = (req.ip ?? '').replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2');
  return isIP(forwarded) ? forwarded : peer;
}

/** Takes a host as a URL or the setting HOST spells it. */
export function isLoopback(host: string): boolean {
  return ['localhost', '::1', '[::1]'].includes(host.toLowerCase()) || (isIPv4(host) && host.startsWith('127.'));
}
