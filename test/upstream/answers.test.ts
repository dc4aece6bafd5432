import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { readResource } from '../../src/fhir/codec/index.js';
import { readBooking } from '../../src/fhir/dritte/read-booking.js';
import { readReferral } from '../../src/fhir/dritte/read-referral.js';
import { readSearchResult } from '../../src/fhir/dritte/read-search.js';
import { ARZTGRUPPE_SYSTEM, WBO_SYSTEM } from '../../src/terminology/systems.js';
import { testClock } from '../support/inventory.js';
import { bundles, context, referral, slots } from './support/bundles.js';
import { BOOKING, SEARCH } from './support/portal.js';
import { idsOf, useRig } from './support/rig.js';
import { rewrite } from './support/tap.js';

const MODIFIER = [{ url: 'urn:example:modifier', valueBoolean: true }];
const reading = { ...context, clock: testClock() };

/** The bundle, with the first entry of a type edited. */
function edited(name: keyof typeof bundles, type: string, edit: (entry) => void) {
  const bundle = readResource(Buffer.from(bundles[name]), 'xml');
  edit(bundle.entry.find(({ resource }) => resource.resourceType === type));
  return bundle;
}
const setting = (changes: object) => (entry) => Object.assign(entry.resource, changes);
const search = (type: string, edit) => readSearchResult(edited('search', type, edit), 'PRESENCE', reading);
const booking = (type: string, edit) => readBooking(edited('booking', type, edit), reading);

describe.each([
  ['resource', setting({ modifierExtension: MODIFIER })],
  ['entry', (entry) => (entry.modifierExtension = MODIFIER)],
])('a modifier extension on the %s', (_, edit) => {
  it.each([
    ['Slot', 1],
    ['Schedule', 2],
    ['Location', 2],
    ['Organization', 2],
  ])('of a %s costs its slots', (type, lost) => {
    expect(search(type, edit)).toMatchObject({ slots: slots.slice(lost), problems: { length: lost } });
  });

  it.each(['Appointment', 'Schedule', 'Location', 'Organization'])('of the %s makes a booking unusable', (type) => {
    expect(() => booking(type, edit)).toThrow(`${type} has a modifier extension`);
  });

  it("of the ServiceRequest makes a code's state unusable", () => {
    const answer = edited('referral', 'ServiceRequest', edit);
    expect(() => readReferral(answer, referral.code, context.wire)).toThrow('has a modifier extension');
  });
});

it.each([
  ['Schedule', { active: false }],
  ['Location', { status: 'suspended' }],
])('offers no slot of a %s with %j, whose booking stands', (type, changes) => {
  expect(search(type, setting(changes)).slots).toEqual(slots.slice(2));
  expect(booking(type, setting(changes)).start).toBe(slots[0].start);
});

it.each([{ use: 'old' }, { use: 'billing' }, { period: { end: '2026' } }, { period: { start: '2027-02' } }])(
  "passes over a practice's address and phone with %j",
  (mark) => {
    const address = [
      { ...mark, city: 'Altstadt' },
      { city: 'Neustadt', period: { start: '2027', end: '2027-01' } },
    ];
    const telecom = [
      { ...mark, system: 'phone', value: '1' },
      { system: 'phone', value: '2' },
    ];
    const practice = (count: number) =>
      booking('Organization', setting({ address: address.slice(0, count), telecom: telecom.slice(0, count) })).practice;
    expect(practice(2)).toMatchObject({ address: { city: 'Neustadt' }, phone: '2' });
    expect(practice(1)).toMatchObject({ address: null, phone: null });
  },
);

it.each(['proposed', 'pending', 'waitlist', 'unheard-of'])(
  'calls a %s Appointment neither booked nor gone',
  (status) => {
    expect(() => booking('Appointment', setting({ status }))).toThrow(
      expect.objectContaining({ code: 'UPSTREAM_INVALID_RESPONSE' }),
    );
  },
);

it.each(['arrived', 'fulfilled', 'noshow'])('still shows an Appointment that is %s', (status) => {
  expect(booking('Appointment', setting({ status })).start).toBe(slots[0].start);
});

describe('a gateway', () => {
  const { model, tap, gateway } = useRig();
  const warning = (type: string) =>
    rewrite((xml) => xml.replace('</issue>', `$&<issue><severity value="warning"/><code value="${type}"/></issue>`));

  it.each(['incomplete', 'too-costly', 'timeout'])(
    'calls no page exact or empty after the warning %s',
    async (type) => {
      const portal = await gateway();
      tap.next(SEARCH, ...Array(20).fill(warning(type)));
      expect((await portal.search(model.addCode())).error.code).toBe('SEARCH_INCOMPLETE');
      expect(tap.calls(SEARCH).length).toBeLessThanOrEqual(3);
      const offered = model.offer(3, 2);
      expect(await portal.search(model.addCode())).toMatchObject({ ids: idsOf(offered), truncated: true });
    },
  );

  it('is exact again once a narrower search comes without the warning, and ignores other warnings', async () => {
    const [portal, offered] = [await gateway(), model.offer(3, 2)];
    tap.next(SEARCH, warning('too-costly'), warning('business-rule'));
    expect(await portal.search(model.addCode())).toMatchObject({ ids: idsOf(offered), truncated: false });
    expect(tap.calls(SEARCH)).toHaveLength(2);
  });

  it('logs a Location whose Organization is missing', async () => {
    const [portal, code] = [await gateway(), model.addCode()];
    model.offer(3, 1);
    tap.next(
      SEARCH,
      rewrite((xml) => xml.replace(/<Organization\b.*?<\/Organization>/, '<Practitioner/>')),
    );
    expect(await portal.search(code)).toMatchObject({ nodes: [{ practice: { name: null } }], truncated: false });
    expect(portal.log.join()).toContain('Organization is missing');
  });

  it('does not confirm a booking that is pending', async () => {
    const [portal, code, [slot]] = [await gateway(), model.addCode(), model.offer(3, 1)];
    tap.next(
      BOOKING,
      rewrite((xml) => xml.replace('"booked"', '"pending"')),
    );
    expect((await portal.book(code, slot.id)).error.code).toBe('OUTCOME_UNKNOWN');
  });

  it("leaves it to the service whether a specialty from the operator's tables needs a referral", async () => {
    const TERMINOLOGY_DIR = mkdtempSync(join(tmpdir(), 'termin-tables-'));
    onTestFinished(() => rmSync(TERMINOLOGY_DIR, { recursive: true }));
    for (const [name, url] of Object.entries({ groups: ARZTGRUPPE_SYSTEM, wbo: WBO_SYSTEM })) {
      const table = {
        resourceType: 'CodeSystem',
        url,
        status: 'active',
        content: 'complete',
        concept: [{ code: '999', display: 'Hausärzte' }],
      };
      writeFileSync(join(TERMINOLOGY_DIR, `${name}.json`), JSON.stringify(table));
    }
    const portal = await gateway({ TERMINOLOGY_DIR });

    expect((await portal.requestCode(`${ARZTGRUPPE_SYSTEM}|999`, '999')).status).toBe('FREE');
    expect((await portal.requestCode('525')).error.code).toBe('REFERRAL_REQUIRED');
  });
});
