import assert from 'node:assert/strict';
import type { Post } from '../client.js';
import { alternate, figure, reportRatio } from '../report.js';
import type { Rig } from '../rig.js';
import { assertSameAnswer, BERLIN, fhirSearch, foundIn, graphqlSearch } from '../searches.js';

export async function cachedSearches(rig: Rig): Promise<void> {
  const { rounds, seconds } = rig.options;
  const baseline = await rig.baseline();
  const gateway = await rig.gateway();

  /** Has the baseline answer this request with the gateway's bytes. */
  async function constantLike(post: Post): Promise<{ post: Post; size: string }> {
    const { text } = await gateway.client.post(post);
    await baseline.client.post({ path: '/set-constant', body: text });
    const constant = { ...post, path: '/constant' };
    assert.equal((await baseline.client.post(constant)).text, text);
    return { post: constant, size: `${figure(Buffer.byteLength(text) / 1000)} kB` };
  }

  const graphql = graphqlSearch(BERLIN, 50);
  const overRedis = { ...graphql, path: '/cached' };
  assert.equal(foundIn(await gateway.client.post(graphql)).nodes.length, 50);
  await assertSameAnswer(
    async () => (await gateway.client.post(graphql)).text,
    async () => (await baseline.client.post(overRedis)).text,
  );
  const json = await constantLike(graphql);
  const { ours, apollo, buffer } = await alternate(rounds, {
    apollo: () => baseline.client.requestsPerSecond(overRedis, seconds),
    ours: () => gateway.client.requestsPerSecond(graphql, seconds),
    buffer: () => baseline.client.requestsPerSecond(json.post, seconds),
  });
  reportRatio(`Cached GraphQL, 50 slots (${json.size}), over Apollo on Redis`, 'req/s', ours, apollo, { atLeast: 5 });
  reportRatio('The same, over a constant buffer', 'req/s', ours, buffer, { atLeast: 0.45 });

  const fhir = fhirSearch(50);
  const xml = await constantLike(fhir);
  const result = await alternate(rounds, {
    ours: () => gateway.client.requestsPerSecond(fhir, seconds),
    buffer: () => baseline.client.requestsPerSecond(xml.post, seconds),
  });
  const work = `Cached FHIR XML, 50 slots (${xml.size}), over a constant buffer`;
  reportRatio(work, 'req/s', result.ours, result.buffer, { atLeast: 0.45 });
  await Promise.all([gateway.stop(), baseline.stop()]);
}
