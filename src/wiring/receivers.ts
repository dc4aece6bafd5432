import type { Config } from '../config.js';
import { SetupError } from '../domain/errors.js';
import type { Receiver } from '../notifications/receiver.js';
import type { ClientDirectory } from '../server/access/client-directory.js';
import { ANONYMOUS } from '../server/call.js';

/** All follow CLIENTS_FILE as it changes, and throw UNAVAILABLE while it cannot be read. */
export interface Receivers {
  any(): boolean;
  of(client: string): Receiver | undefined;
  /** The sandbox lists events itself, so it needs no receiver. */
  canReceive: (client: string) => boolean;
}

export function openReceivers(config: Config, clients: ClientDirectory | null): Receivers {
  const shared = sharedReceiver(config);
  function of(client: string): Receiver | undefined {
    // A provider's clients, whose names hold a colon, and callers without a token are not in the file.
    if (!clients || client.includes(':') || client === ANONYMOUS) return shared;
    // A revoked client's events must not reach the receiver of the others.
    const entry = clients().get(client);
    return entry && (entry.webhook ?? shared);
  }
  return {
    any: () => shared !== undefined || [...(clients?.().values() ?? [])].some(({ webhook }) => webhook),
    of,
    canReceive: (client) => config.MODE === 'sandbox' || of(client) !== undefined,
  };
}

export function sharedReceiver({ WEBHOOK_URL: url, WEBHOOK_SECRET: secrets }: Config): Receiver | undefined {
  if (!url) return undefined;
  if (secrets) return { url, secrets };
  throw new SetupError('WEBHOOK_URL needs WEBHOOK_SECRET; `echo whsec_$(openssl rand -base64 32)` makes one.');
}

export function checkWatchesAreShared({ REDIS_URL, DATABASE_URL }: Config): void {
  if (!REDIS_URL || DATABASE_URL) return;
  throw new SetupError('A receiver with REDIS_URL needs DATABASE_URL: several gateways must share their watches.');
}
