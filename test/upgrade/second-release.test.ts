import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { DAY_MS, HOUR_MS } from '../../src/domain/berlin-time.js';
import { openDatabase } from '../../src/inventory/database/open.js';
import { addClient } from '../../src/server/access/clients-file.js';
import { brief, portalOf, startReceiver } from '../notifications/support.js';
import { clientOf } from '../practice/practice-side.js';
import { slotOf } from '../practice/resources.js';
import { NEW_KEY, OLD_KEY, output } from '../records/support.js';
import { bearer, createAccess, fetchToken } from '../support/access.js';
import { createServerDatabase } from '../support/database.js';
import { databaseUrl } from '../support/environment.js';
import { startGateway } from '../support/gateway.js';
import { testClock } from '../support/inventory.js';
import { fillAsReleased, secondRelease } from './released.js';

const { now, codes, booking, watches, rows } = secondRelease;

// The inventory is embedded, since a server's clock would be far from the day on which the data was written.
it.each([
  ['as it is', false],
  ['after a change of the key', true],
])("goes on with the second release's bookings, watches and waiting events, %s", async (_name, rekeys) => {
  const folder = mkdtempSync(join(tmpdir(), 'termin-upgrade-'));
  const [access, receiver, clock] = [createAccess(), await startReceiver(), testClock(now + HOUR_MS)];
  const server = databaseUrl ? await createServerDatabase() : undefined;
  const opened = [receiver];
  onTestFinished(async () => {
    for (const part of opened.reverse()) await part.close();
    await server?.drop();
    access.remove();
    rmSync(folder, { recursive: true });
  });
  const stores = {
    inventory: { MODE: 'inventory', DATA_DIR: join(folder, 'inventory') },
    upstream: { MODE: 'upstream', DATA_DIR: join(folder, 'upstream'), DATABASE_URL: server?.url },
  };
  for (const [kind, store] of Object.entries(stores)) {
    await fillAsReleased({ url: store.DATABASE_URL, dataDir: store.DATA_DIR }, { kind, version: 7, rows: rows[kind] });
    if (rekeys) await output(['rekey'], { ...store, DATA_KEY: NEW_KEY, DATA_KEY_FALLBACK: OLD_KEY });
  }

  const secret = await addClient(access.file, 'portal', ['terminefuerdritte', 'tvs'], ['999999911']);
  const DATA_KEY = rekeys ? NEW_KEY : OLD_KEY;
  const common = { ...access.settings, ...receiver.settings, DATA_KEY, KEEP_RECORDS: true, LOG_LEVEL: 'error' };
  const inventory = await startGateway({ ...common, ...stores.inventory }, { clock });
  opened.push(inventory);
  const service = {
    UPSTREAM_URL: `${inventory.url}/fhir`,
    UPSTREAM_TOKEN_URL: `${inventory.url}/oauth/token`,
    UPSTREAM_CLIENT_ID: 'portal',
    UPSTREAM_CLIENT_SECRET: secret,
  };
  const upstream = await startGateway({ ...common, ...stores.upstream, ...service }, { clock });
  opened.push(upstream);
  const token = await fetchToken(inventory.url, 'portal', secret);

  for (const [kind, gateway] of Object.entries({ inventory, upstream })) {
    const portal = portalOf(gateway, bearer(token));
    expect(await portal.booking(codes.booked)).toEqual(booking);
    for (const [name, watch] of Object.entries(watches[kind])) expect(await portal.find(codes[name])).toEqual(watch);
  }
  const waiting = [...rows.inventory.watch_events, ...rows.upstream.watch_events].map(({ id }) => id);
  await expect.poll(() => receiver.taken.map(({ id }) => id).sort()).toEqual(waiting.sort());
  expect(receiver.taken.map(brief)).toEqual(['referral.changed CANCELLED', 'referral.changed CANCELLED']);

  const practice = clientOf(inventory.url, token);
  expect((await practice.search('/tvs/Appointment')).text.match(/"family": ?"Zwei"/g)).toHaveLength(2);
  const video = slotOf(rows.inventory.schedules[0].id, { kind: 'VR', at: now + 6 * DAY_MS });
  await practice.post('/tvs/Slot', video).expect(201);
  await expect.poll(() => receiver.takenFor('alert').map(brief)).toEqual(['slots.found']);
  clock.set(Date.parse(booking.start) - 23 * HOUR_MS);
  await expect.poll(() => receiver.takenFor('booked').map(brief)).toEqual(Array(2).fill('appointment.reminder 24'));

  // Until rekey has run, a gateway of the second release may have to read a new patient.
  await portalOf(inventory, bearer(token)).bookAny(codes.cancelled);
  await Promise.all([upstream.close(), inventory.close()]);
  const database = await openDatabase({ dataDir: stores.inventory.DATA_DIR, kind: 'any' });
  opened.push(database);
  const stored = await database.query(`select data ->> 'familyName' as name from patients`);
  expect(stored).toEqual(Array(3).fill({ name: rekeys ? null : 'Zwei' }));
});
