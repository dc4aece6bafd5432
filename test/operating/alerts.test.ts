import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import request from 'supertest';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { freePort } from '../../scripts/lib/servers.js';
import { packageFile } from '../../src/package-files.js';
import { DATA_KEY, startReceiver } from '../notifications/support.js';
import { createServerDatabase } from '../support/database.js';
import { databaseUrl, findProgram, redisUrl } from '../support/environment.js';
import { startFrame } from '../support/frame.js';
import { SEARCH, STATUS, xml } from '../upstream/support/portal.js';
import { useRig } from '../upstream/support/rig.js';
import { html, outcome, reply, reset } from '../upstream/support/tap.js';

const RULES = packageFile('docs/alerts.yml');
const TARGET = 'job="termin-gateway",instance="one"';
const UP = { 'up{}': '1x40' };

const { model, tap, gateway } = useRig();
const folder = mkdtempSync(join(tmpdir(), 'termin-alerts-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** Has promtool assert that exactly these alerts fire after 25 minutes of these series. */
async function expectFiring(series: Record<string, string>, alerts: string[]) {
  const input_series = Object.entries(series).map(([name, values]) => ({
    series: name.replace('{', `{${TARGET},`),
    values,
  }));
  const firing = {
    expr: 'group by (alertname) (ALERTS{alertstate="firing"})',
    eval_time: '25m',
    exp_samples: alerts.map((name) => ({ labels: `{alertname="Termin${name}"}`, value: 1 })),
  };
  const file = join(folder, 'test.json');
  const tests = [{ interval: '1m', input_series, promql_expr_test: [firing] }];
  writeFileSync(file, JSON.stringify({ rule_files: [RULES], tests }));
  const report = await promisify(execFile)('promtool', ['test', 'rules', file]).then(
    ({ stdout }) => stdout,
    ({ stdout, stderr }) => stdout + stderr,
  );
  expect(report).toContain('SUCCESS');
}

/** What Prometheus would store if all that has happened to this gateway happened again each minute. */
async function seriesOf({ url }) {
  const { text } = await request(url).get('/metrics').expect(200);
  const samples = [...text.matchAll(/^(termin_\w+(?<!_bucket|_sum))(\{.*\})? (\S+)$/gm)];
  const valuesOf = (name, value) =>
    /_(total|count)$/.test(name) ? `0+${value}x40` : Array(40).fill(value.replace(/^nan$/i, 'NaN')).join(' ');
  return {
    ...UP,
    ...Object.fromEntries(samples.map(([, name, labels = '{}', v]) => [name + labels, valuesOf(name, v)])),
  };
}

describe.skipIf(!findProgram('promtool'))('the alert rules', () => {
  describe('on the metrics of a real gateway', () => {
    const search = (portal) => portal.search(model.addCode());
    const credentials = () => ({
      UPSTREAM_TOKEN_URL: `${tap.origin}/token`,
      UPSTREAM_CLIENT_ID: 'portal',
      UPSTREAM_CLIENT_SECRET: 'wrong',
    });

    it.each([
      ['a wrong secret', credentials, ['token', reply(401)], ['UpstreamRefusing']],
      ['a wrong URL', () => ({}), [SEARCH, html(404)], ['UpstreamFailing', 'UpstreamRefusing']],
      ['a denied scope', () => ({}), [SEARCH, reply(403)], ['UpstreamRefusing']],
      ["the service's rate limit", () => ({}), [SEARCH, reply(429)], ['UpstreamRefusing']],
      ['a failing service', () => ({}), [SEARCH, html(500)], ['UpstreamFailing']],
      ['a reset', () => ({}), [SEARCH, reset], ['UpstreamFailing']],
      ['a spent budget', () => ({ UPSTREAM_DAILY_BUDGET: 1 }), undefined, ['BudgetSpent']],
    ])('fire for %s', async (_name, settings, fault, alerts) => {
      const portal = await gateway(settings());
      // A refused search is followed by a status call, which fares the same.
      if (fault) for (const operation of [fault[0], STATUS]) tap.next(operation, fault[1]);
      await search(portal);
      await expectFiring(await seriesOf(portal), alerts);
    });

    it('fire for a service that cannot be reached, though only raw calls go there', async () => {
      const portal = await gateway({ UPSTREAM_URL: `http://127.0.0.1:${await freePort()}/v1` });
      for (let call = 0; call < 6; call++) await portal.raw(SEARCH, xml.search(model.addCode()));
      await expectFiring(await seriesOf(portal), ['UpstreamFailing', 'UpstreamRefusing', 'UpstreamBreakerOpen']);
    });

    it('fire while Redis is away', async () => {
      const portal = await gateway({ REDIS_URL: `redis://127.0.0.1:${await freePort()}`, CACHE_SECRET: DATA_KEY });
      await expectFiring(await seriesOf(portal), ['RedisAway']);
    });

    it('fire while a gateway is not ready', async () => {
      const frame = await startFrame({}, [], () => Promise.reject(new Error('No database')));
      onTestFinished(frame.close);
      await expectFiring(await seriesOf(frame), ['GatewayNotReady']);
    });

    it.skipIf(!databaseUrl || !redisUrl)('are silent in health, and fire when the database goes', async () => {
      const [database, receiver] = await Promise.all([createServerDatabase(), startReceiver()]);
      onTestFinished(receiver.close);
      const portal = await gateway({
        ...{ DATABASE_URL: database.url, DATA_KEY, KEEP_RECORDS: true, ...receiver.settings },
        ...{ REDIS_URL: `${redisUrl}?keyPrefix=${Date.now()}:`, CACHE_SECRET: DATA_KEY, UPSTREAM_DAILY_BUDGET: 100 },
      });
      model.offer(1, 2);
      await search(portal);
      await search(portal);
      tap.next(SEARCH, reply(400, outcome('X1', 'Ungültig')));
      await search(portal);
      const series = await seriesOf(portal);
      await database.drop();

      await expectFiring(series, []);
      const exposed = Object.keys(series).map((name) => name.replace(/\{.*/, ''));
      const unknown = readFileSync(RULES, 'utf8')
        .match(/termin_\w+/g)
        .filter((name) => !exposed.includes(name));
      // It needs a certificate; the test of preflight has one.
      expect(unknown).toEqual(['termin_upstream_certificate_expiry_timestamp_seconds']);
      await expectFiring(await seriesOf(portal), ['DatabaseAway']);
    });
  });

  const once = '0x20 1x20';
  const others: [string, Record<string, string>][] = [
    ['GatewayDown', { 'up{}': '1x20 0x20' }],
    ['GatewayMissing', { 'up{}': '1x5 stale' }],
    ['GatewayRestarting', { 'process_start_time_seconds{}': '1x10 2x3 3x3 4x20' }],
    ['InternalErrors', { 'termin_errors_total{code="INTERNAL"}': once }],
    ['OutcomeUnknown', { 'termin_errors_total{code="OUTCOME_UNKNOWN"}': once }],
    ['RequestsUnavailable', { 'termin_errors_total{code="UNAVAILABLE"}': '0+1x40' }],
    ['DatabaseAway', { 'termin_records_database_up{}': '1x20 0x20' }],
    ['RecordsLost', { 'termin_records_lost_total{}': once }],
    ['UpstreamUnusableEntries', { 'termin_upstream_unusable_entries_total{}': '0+1x40' }],
    ['CertificateExpiring', { 'termin_upstream_certificate_expiry_timestamp_seconds{}': '1000000x40' }],
    ['EventsWaiting', { 'termin_webhook_backlog_age_seconds{}': '0+60x40' }],
    ['EventsGivenUp', { 'termin_webhook_attempts_total{outcome="given_up"}': once }],
    ['WatchesLate', { 'termin_watch_delay_seconds{}': '0+60x40' }],
    ['WatchesUnreadable', { 'termin_watch_unreadable{}': once }],
    [
      'PollsFailing',
      { 'termin_watch_polls_total{outcome="failed"}': '0+9x40', 'termin_watch_polls_total{outcome="ok"}': '0+1x40' },
    ],
  ];

  it.each(others)('fire %s', (alert, series) => expectFiring({ ...UP, ...series }, [alert]));

  it('are silent for a short hiccup', () =>
    expectFiring(
      {
        'up{}': '1x23 0 0 1x10',
        'termin_redis_up{}': '1x24 0 1x10',
        'termin_errors_total{code="UPSTREAM_UNAVAILABLE"}': once,
        'termin_upstream_certificate_expiry_timestamp_seconds{}': '9000000x40',
      },
      [],
    ));
});
