import { execFile, spawn } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { chromium as launcher, type Page } from 'playwright-core';
import { expect, it, onTestFinished } from 'vitest';
import { freePort } from '../../scripts/lib/servers.js';
import { packageFile } from '../../src/package-files.js';
import { chromium } from '../support/environment.js';
import { startGateway } from '../support/gateway.js';
import { testClock } from '../support/inventory.js';
import { until } from '../support/until.js';
import { blockWith, createProject } from './manual.js';

async function startProject() {
  const project = createProject('express', 'standardwebhooks');
  onTestFinished(project.remove);
  return { ...project, port: String(await freePort()) };
}

/** Saves the manual's two files with this test's ports, runs the server and opens the page. */
async function runPortal({ folder, write, port }, gatewayUrl: string, server: string, html: string) {
  const here = (text: string) => text.replace(/\b3000\b/g, port).replaceAll('http://127.0.0.1:4000', gatewayUrl);
  write('index.html', here(html));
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
  const fields = {
    'Given name': 'Testperson',
    'Family name': 'Eins',
    'Birth date': '31.02.1980',
    Email: 'a@example.org',
  };
  for (const [label, value] of Object.entries(fields)) await page.getByLabel(label).fill(value);
  await page.getByRole('button', { name: 'Book' }).click();
  await page.locator('[name=birthDate]:focus').fill('28.02.1980');
  await page.getByRole('button', { name: 'Book' }).click();
  return (await page.getByText('Booked at Demo-Praxis').innerText()).slice(-14);
}

it.skipIf(!chromium)("books with the manual's first two files", async () => {
  const gateway = await startGateway({}, { clock: testClock() });
  onTestFinished(() => gateway.close());
  const { page } = await runPortal(await startProject(), gateway.url, blockWith('app.listen'), blockWith('<!doctype'));
  const referralCode = await book(page);
  expect(await gateway.sandbox.practiceCancel({ referralCode })).toMatchObject({ status: 'CANCELLED' });
});

it.skipIf(!chromium)(
  'books with a visitor token in a rehearsal, and hears that the practice has cancelled',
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
    const gateway = await startGateway(settings, { clock: testClock() });
    onTestFinished(() => gateway.close());

    const server = ['app.listen', '/oauth/token', 'webhook.verify'].map(blockWith).join('\n');
    const html = blockWith('<!doctype').replace(/^.*createClient\(.*$/m, blockWith("fetch('/token'"));
    const { page, url, output } = await runPortal(project, gateway.url, server, html);
    const referralCode = await book(page);
    await page.request.post(`${url}/consent`, {
      data: { referralCode, email: 'a@example.org' },
      failOnStatusCode: true,
    });
    expect((await page.request.post(`${url}/events`, { data: { type: 'unsigned', data: {} } })).ok()).toBe(false);
    await gateway.sandbox.practiceCancel({ referralCode });
    await until(() => expect(output()).toContain('Write to a@example.org about referral.changed CANCELLED'));
    expect(output()).not.toContain('about unsigned');
  },
);
