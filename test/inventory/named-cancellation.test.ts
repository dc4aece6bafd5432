import { it, onTestFinished } from 'vitest';
import { inventoryService } from '../../src/inventory/service.js';
import { subjectOf } from '../contract/harness.js';
import { createTestInventory } from '../support/inventory.js';

it('cancels a named booking only while it is the one that the code has', async () => {
  const source = await createTestInventory();
  onTestFinished(source.close);
  const service = inventoryService(source.inventory);
  const t = subjectOf({ source, service });
  const [code, slots] = [await t.addCode(), await t.offer(2)];
  const first = await t.book(code, slots[0].id);
  await service.cancel(code, {}, first.id);
  await t.book(code, slots[1].id);

  await t.expectRefusal('BOOKING_CHANGED', () => service.cancel(code, {}, first.id), 'bookingId');
});
