import { randomUUID } from 'node:crypto';
import { expect, it } from 'vitest';
import { GatewayError } from '../../src/domain/errors.js';
import { eventsOf } from '../../src/upstream/visit/visit-events.js';

it.each([
  ['OUTCOME_UNKNOWN', true],
  ['SLOT_NOT_ELIGIBLE', false],
] as const)('a booking that ends as %s takes its slot out of the visits: %s', (code, isGone) => {
  const slotId = randomUUID();
  const events = eventsOf({ codes: [], slotIds: [slotId] }, new GatewayError(code, 'Failed.'), []);
  expect(events).toEqual(isGone ? [`slot:${slotId}`] : []);
});
