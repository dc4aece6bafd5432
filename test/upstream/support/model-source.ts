import { inOrder, wallClockOf } from '../../../scripts/lib/model-truth.js';
import { GatewayError } from '../../../src/domain/errors.js';
import { generateReferralCode } from '../../../src/domain/referral-code.js';
import { UNKNOWN_TRAITS, type SearchTraits } from '../../../src/domain/search-traits.js';
import { parseSearch, type SearchInput } from '../../../src/domain/search.js';
import type { SlotQuery, SlotSource } from '../../../src/domain/slot-source.js';
import type { Slot } from '../../../src/domain/types.js';
import { memoryStore } from '../../../src/storage/cache-store.js';
import { SlotMemory } from '../../../src/upstream/slot-memory.js';
import { DensityMemory } from '../../../src/upstream/visit/density-memory.js';
import { visitService } from '../../../src/upstream/visit/service.js';
import { VisitStore } from '../../../src/upstream/visit/visit-store.js';
import { postalCodes, terminology, testClock } from '../../support/inventory.js';

/** How a service really searches. `told` is what the gateway knows of it. */
export interface Habits {
  cap: number;
  keeps: 'earliest' | 'nearest' | 'any';
  total: boolean;
  presenceDates: 'taken' | 'ignored' | 'refused';
  radii?: number[];
  told: Partial<SearchTraits>;
}

export const newCall = () => ({
  requestId: 'test',
  client: 'test',
  address: '127.0.0.1',
  startedAt: performance.now(),
});

/** The visit cache in front of a service in memory. `asked` is the bill. */
export function visitsOver(all: Slot[], habits: Habits, clock = testClock()) {
  const asked: SlotQuery[] = [];
  const kept = { earliest: inOrder(all, 'EARLIEST'), nearest: inOrder(all, 'NEAREST'), any: all }[habits.keeps];
  const source = {
    searchTraits: async () => ({ ...UNKNOWN_TRAITS, ...habits.told }),
    async findSlots(query) {
      asked.push(query);
      const dates = query.kind === 'VIDEO' ? 'taken' : habits.presenceDates;
      if ((dates === 'refused' && (query.from ?? query.until)) || habits.radii?.includes(query.radiusKm) === false) {
        throw new GatewayError('UPSTREAM_REJECTED', 'Refused.');
      }
      const { from, until } = dates === 'taken' ? query : { from: null, until: null };
      const matches = kept.filter(({ kind, distanceKm, start }) => {
        const { day } = wallClockOf(start);
        return kind === query.kind && distanceKm <= query.radiusKm && day >= (from ?? day) && day <= (until ?? day);
      });
      // Written by start whichever were kept, so that the order on the wire proves nothing.
      const slots = inOrder(matches.slice(0, habits.cap), 'EARLIEST');
      const total = habits.total ? matches.length : null;
      return {
        slots,
        radiusKm: query.radiusKm,
        exactKm: {},
        sent: slots.length,
        total,
        saysMore: false,
        damaged: false,
      };
    },
  } as SlotSource;
  const secret = 'secret';
  const service = visitService({
    source,
    visits: new VisitStore({
      store: memoryStore(secret),
      redis: null,
      secrets: [secret],
      ttlMs: 60_000,
      timeoutMs: 10_000,
      clock,
    }),
    densities: new DensityMemory(),
    memory: new SlotMemory(),
    ...{ postalCodes, terminology, clock, onSaved() {} },
  });
  /** Searches with one new code. */
  const newPatient = () => {
    const referralCode = generateReferralCode();
    return (input: Partial<SearchInput> = {}) =>
      parseSearch({ kind: 'PRESENCE', postalCode: '10115', referralCode, ...input }, terminology);
  };
  return { service, asked, newPatient };
}
