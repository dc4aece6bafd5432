import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FhirResource, Parameters, ParametersParameter } from 'fhir/r4.js';
import { formatInstant } from '../../../src/domain/berlin-time.js';
import { GatewayError, type ErrorCode } from '../../../src/domain/errors.js';
import { generateReferralCode } from '../../../src/domain/referral-code.js';
import type { Referral, ReferralStatus, Slot } from '../../../src/domain/types.js';
import { readResource, writeResource } from '../../../src/fhir/codec/index.js';
import { dialectOf } from '../../../src/fhir/dritte/dialect.js';
import { bookingBundle, referralBundle } from '../../../src/fhir/dritte/result-bundle.js';
import { dritteErrorCoding, errorOutcome } from '../../../src/fhir/outcome.js';
import { loadWire } from '../../../src/fhir/wire.js';
import { inOrder } from '../../lib/model-truth.js';
import { seeded, slotsOf } from '../../lib/model-world.js';
import { matching, rangeOf, searchAnswer } from '../model-service.js';
import { tables } from '../rig.js';

const TOWNS = 20;
const SLOTS_A_TOWN = 400;
const CALLS_A_SECOND = 100;

export interface CodeRecord {
  referral: Referral;
  slot?: Slot;
  billedSearches: number;
}

const wire = loadWire();
const dialect = dialectOf(wire, 'dritte');
const { operations, parameters: names } = dialect;

/** A service that searches, books and answers look-ups. It acts halfway through its delay, whether or not the caller waits. */
export class BookingService {
  /** The free slots by postal code, earliest first. */
  readonly towns = new Map<string, Slot[]>();
  readonly codes = new Map<string, CodeRecord>();
  /** The calls that got a 429. */
  turnedAway = 0;
  readonly #server = createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
    // A gateway may hang up in the middle of a request.
    this.#serve(request, response).catch((error: unknown) => assert.ok(request.errored, error as Error));
  });
  #latestCalls: number[] = [];

  constructor(private readonly delayMs: () => number) {
    for (const [number, { postalCode, position: center }] of tables.postalCodes.all().slice(0, TOWNS).entries()) {
      const world = { kind: 'PRESENCE', slots: SLOTS_A_TOWN, slotsEach: 12, days: 35, layout: 'city' } as const;
      this.towns.set(postalCode, inOrder(slotsOf({ ...world, center, now: Date.now() }, seeded(number)), 'EARLIEST'));
    }
  }

  async listen(): Promise<string> {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    return `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}/fhir`;
  }

  close(): void {
    this.#server.close().closeAllConnections();
  }

  /** A booked code holds the last slot of the first town. */
  issue(status: ReferralStatus = 'FREE'): CodeRecord {
    const fixed = { urgency: 'URGENT', hasSpecialties: true, cancelledBy: null } as const;
    const referral = { ...fixed, code: generateReferralCode(), status, statusChangedAt: Date.now() };
    const slot = status === 'BOOKED' ? [...this.towns.values()][0]?.pop() : undefined;
    const record = { referral, slot, billedSearches: 0 };
    this.codes.set(referral.code, record);
    return record;
  }

  cancelByPractice(record: CodeRecord): void {
    record.referral = { ...record.referral, status: 'CANCELLED', cancelledBy: 'PRACTICE', statusChangedAt: Date.now() };
    record.slot = undefined;
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const body = await buffer(request);
    this.#latestCalls = this.#latestCalls.filter((at) => at > performance.now() - 1000);
    if (this.#latestCalls.length >= CALLS_A_SECOND) {
      this.turnedAway++;
      return void response.writeHead(429, { 'retry-after': '1' }).end();
    }
    this.#latestCalls.push(performance.now());

    const halfMs = this.delayMs() / 2;
    await sleep(halfMs);
    const operation = decodeURIComponent(request.url ?? '').split('$')[1];
    const [status, answer] = operation ? this.#act(operation, readResource(body, 'xml') as Parameters) : [404];
    await sleep(halfMs);
    response.writeHead(status, { 'content-type': 'application/fhir+xml' }).end(answer);
  }

  #act(operation: string, parameters: Parameters): Reply {
    const given = (wanted: string): ParametersParameter | undefined =>
      parameters.parameter?.find(({ name }) => name === wanted);
    const record = this.codes.get(given(names.referralCode)?.valueIdentifier?.value ?? '');
    if (!record) return refuse('REFERRAL_NOT_FOUND');
    const { referral, slot } = record;
    if (operation === operations.referral) return reply(referralBundle(referral, dialect, Date.now()));
    if (operation === operations.booking) {
      if (!slot) return refuse('NO_BOOKING');
      return reply(bookingBundle({ ...slot, bookedAt: formatInstant(referral.statusChangedAt) }, dialect, Date.now()));
    }

    if (operation === operations.searchPresence) record.billedSearches++;
    if (referral.status === 'EXPIRED') return refuse('REFERRAL_EXPIRED');
    if (referral.status === 'BOOKED') return refuse('REFERRAL_IN_USE');
    if (operation === operations.book) return this.#book(record, given(names.slotId)?.valueUuid ?? '');
    assert.equal(operation, operations.searchPresence);
    const range = rangeOf(parameters);
    const slots = matching(this.towns.get(given(names.postalCode)?.valueString ?? '') ?? [], range);
    return [200, searchAnswer(slots, slots.length, range.radiusKm)];
  }

  #book(record: CodeRecord, slotUrn: string): Reply {
    for (const slots of this.towns.values()) {
      const at = slots.findIndex(({ id }) => slotUrn.endsWith(id));
      if (at < 0) continue;
      [record.slot] = slots.splice(at, 1);
      record.referral = { ...record.referral, status: 'BOOKED', cancelledBy: null, statusChangedAt: Date.now() };
      return [200];
    }
    return refuse('SLOT_TAKEN');
  }
}

type Reply = [status: number, body?: string | Buffer];

function reply(resource: FhirResource, status = 200): Reply {
  return [status, writeResource(resource, 'xml')];
}

function refuse(code: ErrorCode): Reply {
  const error = new GatewayError(code, 'The request is refused.');
  return reply(errorOutcome(error, dialect.profiles.error, dritteErrorCoding(code, wire)), 400);
}
