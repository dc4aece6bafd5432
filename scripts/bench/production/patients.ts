import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SlotPage, SlotSearch } from '../../../src/client/index.js';
import { pick, seeded, stepsOf } from '../../lib/model-world.js';
import { inGraphql } from '../searches.js';
import type { BookingService } from './booking-service.js';
import type { Deployment } from './deployment.js';

/** Two of each fifteen, so forty of 300. */
const BEHIND_ONE_ADDRESS = [0, 7];
/** After `SLOT_TAKEN` a patient chooses again. Any other error that the typed client throws ends the visit. */
const MOST_CHOICES = 3;

/** Addresses are only named in a header. These are reserved for documentation and benchmarks. */
export const SHARED_ADDRESS = '203.0.113.7';
export const PATIENT = { givenName: 'Erika', familyName: 'Beispiel', birthDate: '1980-05-06', phone: '030 23125001' };

/** The ordinary patients of one run, and what became of them. */
export class Patients {
  booked = 0;
  pages = 0;
  /** Slots on pages that were asked for after their booking had been confirmed. */
  offeredThoughBooked = 0;
  readonly failures: string[] = [];
  readonly #codes: string[] = [];
  readonly #confirmedAt = new Map<string, number>();

  constructor(
    private readonly deployment: Deployment,
    private readonly service: BookingService,
  ) {}

  get billedSearches(): number {
    return this.#codes.reduce((sum, code) => sum + (this.service.codes.get(code)?.billedSearches ?? 0), 0);
  }

  /** They arrive within a minute and on time, however the earlier ones fare. Resolves when all have left. */
  async arrive(count: number): Promise<void> {
    const visits = Array.from({ length: count }, async (_, number) => {
      await sleep((number * 60_000) / count);
      await this.#visit(number);
    });
    await Promise.all(visits);
  }

  noteConfirmed(slotId: string): void {
    this.#confirmedAt.set(slotId, performance.now());
  }

  /** Seven steps, a second or two apart, and then the booking of any slot of a first page. */
  async #visit(number: number): Promise<void> {
    const random = seeded(1000 + number);
    const sharesAddress = BEHIND_ONE_ADDRESS.includes(number % 15);
    const address = sharesAddress ? SHARED_ADDRESS : `198.18.${number >> 8}.${number & 255}`;
    const client = this.deployment.client({ portal: 'portal', visitor: `patient-${number}`, address });
    const record = this.service.issue();
    const referralCode = record.referral.code;
    this.#codes.push(referralCode);
    const base: SlotSearch = {
      kind: 'PRESENCE',
      referralCode,
      postalCode: pick(random, [...this.service.towns.keys()]),
    };

    const show = async (search: object, after?: string | null): Promise<SlotPage> => {
      const askedAt = performance.now();
      const page = await client.slots({ ...base, ...search }, { after });
      this.pages++;
      this.offeredThoughBooked += page.nodes.filter(
        ({ id }) => (this.#confirmedAt.get(id) ?? Infinity) < askedAt,
      ).length;
      return page;
    };
    let doing = 'searching';
    try {
      let page: SlotPage | undefined;
      for (const { name, search } of stepsOf('PRESENCE', Date.now(), random)) {
        page = await show(inGraphql(search), name === 'next page' ? page?.pageInfo.endCursor : null);
        await sleep(1000 + 1000 * random());
      }
      for (let choice = 1; ; choice++) {
        doing = 'choosing';
        const slot = pick(random, (await show({})).nodes);
        doing = 'booking';
        try {
          const booking = await client.bookSlot({ referralCode, slotId: slot.id, patient: PATIENT });
          assert.ok(record.slot?.id === slot.id && booking.start === slot.start, 'The confirmation is false.');
          this.noteConfirmed(slot.id);
          return void this.booked++;
        } catch (error) {
          if (codeOf(error) !== 'SLOT_TAKEN' || choice === MOST_CHOICES) throw error;
        }
      }
    } catch (error) {
      if (error instanceof assert.AssertionError) throw error;
      const { message, cause } = error as Error;
      const why = cause instanceof Error ? ` After: ${cause.message}` : '';
      this.failures.push(`${doing}: ${codeOf(error)}: ${message}${why}`.replace(/\d+ s\b/g, 'N s'));
    }
  }
}

/** The client comes from the gateways' build, so its class of errors is not the one in `src`. */
export function codeOf(error: unknown): string {
  const { code, name } = error as { code?: unknown; name: string };
  return typeof code === 'string' ? code : name;
}
