import { afterAll, beforeAll, describe } from 'vitest';
import { inventoryService } from '../../src/inventory/service.js';
import { redisUrl } from '../support/environment.js';
import { createTestInventory, type TestInventory } from '../support/inventory.js';
import { openUpstreamService, serveDritte } from '../upstream/support/parts.js';
import { describeServiceContract } from './suite.js';

let source: TestInventory;
let dritte: Awaited<ReturnType<typeof serveDritte>>;

beforeAll(async () => {
  source = await createTestInventory();
  dritte = await serveDritte(inventoryService(source.inventory), source.clock);
});
afterAll(async () => {
  await dritte.close();
  await source.close();
});

function describeChain(name: string, REDIS_URL?: string) {
  const open = async () => ({
    source,
    ...(await openUpstreamService({ UPSTREAM_URL: dritte.url, REDIS_URL }, source.clock)),
  });
  describeServiceContract(name, open, { overWire: true });
}

describeChain('a chained gateway');
describe.skipIf(!redisUrl)('with Redis', () => describeChain('a chained gateway', redisUrl));
