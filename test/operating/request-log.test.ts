import { describe, expect, it } from 'vitest';
import { traceIdOf } from '../../src/server/trace-id.js';
import { graphql } from '../support/gateway.js';
import { SEARCH, STATUS, xml } from '../upstream/support/portal.js';
import { useRig } from '../upstream/support/rig.js';
import { html, reply } from '../upstream/support/tap.js';

const { model, tap, gateway } = useRig();
const TRACE = '1234567890abcdef'.repeat(2);
const PARENT = 'fedcba0987654321';
const linesOf = (portal, msg) => portal.log.map((line) => JSON.parse(line)).filter((line) => msg.test(line.msg));

it.each([
  [`00-${TRACE}-${PARENT}-01`, TRACE],
  [`01-${TRACE}-${PARENT}-00-more`, TRACE],
  [`00-${TRACE}-${PARENT}-01-more`, undefined],
  [`ff-${TRACE}-${PARENT}-01`, undefined],
  [`00-${TRACE.toUpperCase()}-${PARENT}-01`, undefined],
  [`00-${'0'.repeat(32)}-${PARENT}-01`, undefined],
  [`00-${TRACE}-${'0'.repeat(16)}-01`, undefined],
  [`00-${TRACE}-${PARENT}-01, 00-${TRACE}-${PARENT}-01`, undefined],
  ['SAND-BXFR-2222', undefined],
])('the traceparent %s has the trace id %s', (header, id) => {
  expect(traceIdOf(header)).toBe(id);
});

describe("a request's log line", () => {
  it('has the trace id, which the service never sees', async () => {
    const [portal, code] = [await gateway(), model.addCode()];
    const headers = { traceparent: `00-${TRACE}-${PARENT}-01`, tracestate: `vendor=${TRACE}` };
    await graphql(portal, `{ referral(referralCode: "${code}") { status } }`).set(headers);
    await portal.raw(SEARCH, xml.search(code)).set(headers);

    await expect
      .poll(() => linesOf(portal, /^request$/))
      .toMatchObject([
        { traceId: TRACE, operations: ['referral'] },
        { traceId: TRACE, operations: ['search'] },
      ]);
    expect(tap.seen).toHaveLength(2);
    expect(JSON.stringify([...tap.seen, ...tap.metadataCalls].map((call) => call.headers))).not.toContain(TRACE);
  });

  it("names the operations that ran, also for reused bytes, and no name of the caller's", async () => {
    const [portal, code] = [await gateway(), model.addCode()];
    model.offer(1, 1);
    const query = `query x${code} { x${code}: languages { code } ...x${code} } fragment x${code} on Query {
      slots(search: { kind: PRESENCE, postalCode: "10115", referralCode: "${code}" }) { nodes { id } } }`;
    for (let repeat = 0; repeat < 4; repeat++) await graphql(portal, query);

    await expect
      .poll(() => linesOf(portal, /^request$/))
      .toMatchObject(Array(4).fill({ status: 200, operations: ['languages', 'search'] }));
    expect(portal.log.join()).not.toContain(code);
  });
});

it.each([
  ['UPSTREAM_URL', STATUS, html(404)],
  ['UPSTREAM_CLIENT_SECRET', 'token', reply(401)],
])('the log warns once of a wrong %s', async (setting, operation, fault) => {
  const credentials = {
    UPSTREAM_TOKEN_URL: `${tap.origin}/token`,
    UPSTREAM_CLIENT_ID: 'a',
    UPSTREAM_CLIENT_SECRET: 'b',
  };
  const portal = await gateway(operation === 'token' ? credentials : {});
  tap.next(operation, fault, fault, fault);
  for (let call = 0; call < 3; call++) await portal.referral(model.addCode());

  expect(linesOf(portal, /preflight/)).toMatchObject([{ level: 'warn', remedy: expect.stringContaining(setting) }]);
});
