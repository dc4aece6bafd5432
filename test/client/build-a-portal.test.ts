import { execFile, spawn } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { chromium as launcher, type Page } from 'playwright-core';
import { expect, it, onTestFinished } from 'vitest';
import { freePort } from '../../scripts/lib/servers.js';
import { packageFile } from '../../src/package-files.js';
import { SCENARIO } from '../journey/tab.js';
import { chromium } from '../support/environment.js';
import { startGateway } from '../support/gateway.js';
import { until } from '../support/until.js';
import { blockWith, createProject } from './manual.js';

const MANUAL_URL = 'http://127.0.0.1:4000';

async function startProject() {
  const project = createProject('express', 'standardwebhooks');
  onTestFinished(project.remove);
  return { ...project, port: String(await freePort()) };
}

/** Saves the manual's two files with this test's ports, runs the server and opens the page. */
async function runPortal({ folder, write, port }, gatewayUrl: string, server: string, html: string) {
  const here = (text: string) => text.replace(/\b3000\b/g, port).replaceAll(MANUAL_URL, gatewayUrl);
  mkdirSync(join(folder, 'public'));
  write('public/index.html', here(html));
  const child = spawn(process.execPath, [write('server.mjs', here(server))], { cwd: folder });
  onTestFinished(() => void child.kill());
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const url = `http://127.0.0.1:${port}`;
  await until(() => fetch(url).catch(() => expect.unreachable(output)));
  const browser = await launcher.launch({ executablePath: chromium });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(url);
  return { page, url, output: () => output };
}

async function book(page: Page) {
  await page.getByRole('button', { name: 'Search' }).click();
  await page.locator('.time').first().click();
  const fields = { 'First name': 'Testperson', 'Last name': 'Eins', birth: '28.02.1980', Email: 'a@example.org' };
  for (const [label, value] of Object.entries(fields)) await page.getByLabel(label).fill(value);
  await page.getByRole('button', { name: 'Book now' }).click();
  return page.locator('.code code').innerText();
}

it("books with the manual's plain client", async () => {
  const gateway = await startGateway({}, { scenario: SCENARIO });
  onTestFinished(() => gateway.close());
  const file = (await startProject()).write('book.mjs', blockWith('client.bookSlot').replace(MANUAL_URL, gateway.url));
  expect((await promisify(execFile)(process.execPath, [file])).stdout).toContain('2030-01-07T09:00');
});

it.skipIf(!chromium)(
  'the element books with a visitor token in a rehearsal, and hears that the practice has cancelled',
  async () => {
    const project = await startProject();
    const commands = blockWith('client add').replace('3000', project.port).trim().split('\n');
    expect([commands[0], commands.pop()]).toEqual([
      'export CLIENTS_FILE=clients.json',
      'AUTH=on npx termin-gateway serve',
    ]);
    const npx = `npx() { shift; "$NODE" "$CLI" "$@"; }`;
    const env = { NODE: process.execPath, CLI: packageFile('dist/cli.js') };
    await promisify(execFile)('/bin/sh', ['-euc', [npx, ...commands].join('\n')], { cwd: project.folder, env });
    const settings = { AUTH: 'on', CLIENTS_FILE: join(project.folder, 'clients.json'), REHEARSAL: true };
    const gateway = await startGateway(settings, { scenario: SCENARIO });
    onTestFinished(() => gateway.close());

    const server = ['app.listen', 'client_credentials', 'webhook.verify'].map(blockWith).join('\n');
    const html = blockWith('<!doctype').replace('lang=', 'token-url="/token" lang=') + blockWith('.watcher =');
    const { page, url, output } = await runPortal(project, gateway.url, server, html);
    const referralCode = await book(page);
    await page.getByRole('button', { name: 'Yes, notify me' }).click();
    await page.getByText('We will notify you').waitFor();
    expect((await page.request.post(`${url}/events`, { data: { type: 'unsigned', data: {} } })).ok()).toBe(false);
    await gateway.sandbox.practiceCancel({ referralCode });
    await until(() => expect(output()).toContain('Write to member-17 about referral.changed CANCELLED'));
    expect(output()).not.toContain('about unsigned');
  },
);
