import { GatewayError } from '../domain/errors.js';
import { isInUse } from '../domain/referral.js';
import type { AppointmentService, Call } from '../domain/service.js';
import type { Watch, Watches } from '../domain/watches.js';
import type { WatchState } from './watch-state.js';
import type { WatchStore } from './watch-store.js';
import type { Watcher } from './watcher.js';

export interface WatchesParts {
  /** Behind the limit on guessing codes. */
  guarded: AppointmentService;
  /** Null if the gateway has no receiver and can have no stored watches either. */
  open(): Promise<{ store: WatchStore; watcher: Watcher } | null>;
  canReceive(client: string): boolean;
  hasKey: boolean;
}

export function clientWatches(parts: WatchesParts): Watches {
  return {
    async watch(request, call) {
      refuseVisitor(call);
      const opened = parts.canReceive(call.client) && (await parts.open());
      if (!opened) throw noReceiver();
      const referral = await parts.guarded.referral(request.code, call);
      if (referral.status === 'EXPIRED') {
        const message = 'The referral code has expired or is used up, so it can change no more.';
        throw new GatewayError('REFERRAL_EXPIRED', message, { field: 'referralCode' });
      }
      if (request.slotAlert && isInUse(referral.status)) {
        const message = 'A code that is booked or reserved cannot search. Watch it without a slot alert.';
        throw new GatewayError('REFERRAL_IN_USE', message, { field: 'referralCode' });
      }
      return describe(await opened.watcher.begin(request, call, referral));
    },

    async unwatch(code, call) {
      refuseVisitor(call);
      // Another gateway, or this one with its key, may have stored a watch. `false` would hide that it stays.
      if (!parts.hasKey)
        throw new GatewayError('NOT_CONFIGURED', 'This gateway has no DATA_KEY, so it cannot erase a watch.');
      return (await (await parts.open())?.store.remove(call.client, code)) ?? false;
    },

    async find(code, call) {
      refuseVisitor(call);
      const watch = await (await parts.open())?.store.find(call.client, code);
      return watch ? describe(watch) : null;
    },
  };
}

function describe({ id, state }: { id: string; state: WatchState }): Watch {
  const { reference, since, remindHoursBefore, alert } = state;
  return { id, reference, since, remindHoursBefore, hasSlotAlert: alert !== null };
}

function refuseVisitor({ visitor }: Call): void {
  if (visitor === undefined) return;
  throw new GatewayError('FORBIDDEN', "Watches are for the portal's back end; a visitor token cannot use them.");
}

function noReceiver(): GatewayError {
  return new GatewayError(
    'NOT_CONFIGURED',
    'This client has no receiver for events. The operator sets one with WEBHOOK_URL or `termin-gateway client webhook`.',
  );
}
