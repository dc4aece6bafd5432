import type { Command } from 'commander';
import { readConfig } from '../config.js';
import { SetupError } from '../domain/errors.js';
import { SCOPES } from '../server/access/caller.js';
import { addClient, changeClient, readClients, revokeClient } from '../server/access/clients-file.js';
import { auditClientChange } from './audit-client.js';
import { registerBookings } from './client-bookings.js';
import { registerWebhook } from './client-webhook.js';

export function register(program: Command): void {
  const client = program.command('client').description('keep the OAuth clients in CLIENTS_FILE');

  client
    .command('add')
    .description('add a client, and print its secret this once')
    .argument('<name>', 'also its client_id')
    .requiredOption('--scope <scope...>', `any of ${SCOPES.join(', ')}`)
    .option('--bsnr <number...>', 'the practices that it acts for with tvs, abrechnung and vca')
    .option('--daily-budget <number>', 'its most billed searches, and as many code requests, in a Berlin day')
    .action(async (name: string, options: { scope: string[]; bsnr?: string[]; dailyBudget?: string }) => {
      const budget = budgetOf(options.dailyBudget);
      const secret = await addClient(clientsFile(), name, split(options.scope), split(options.bsnr), budget);
      console.log(JSON.stringify({ client_id: name, client_secret: secret }));
      await auditClientChange('addClient', name);
    });

  client
    .command('list')
    .description('print each client as a line of JSON, without its secret')
    .action(() => {
      const file = clientsFile();
      const clients = readClients(file);
      if (clients.length === 0) console.error(`${file} has no clients; \`termin-gateway client add\` adds one.`);
      for (const { name, scopes, bsnrs, createdAt, dailyBudget, webhook } of clients) {
        console.log(
          JSON.stringify({
            client_id: name,
            scopes,
            bsnrs,
            created_at: createdAt,
            daily_budget: dailyBudget,
            webhook_url: webhook?.url,
          }),
        );
      }
    });

  client
    .command('budget')
    .description("change a client's daily budget; its secret and tokens stay valid")
    .argument('<name>')
    .argument('<number>', 'or "none"')
    .action(async (name: string, budget: string) => {
      const dailyBudget = budgetOf(budget);
      await changeClient(clientsFile(), name, (entry) => ({ ...entry, dailyBudget }));
      console.error(`The daily budget of ${name} is ${dailyBudget ?? 'none'}.`);
      await auditClientChange('setClientBudget', name);
    });

  client
    .command('revoke')
    .description('remove a client; running gateways refuse its secret and its tokens at once')
    .argument('<name>')
    .action(async (name: string) => {
      await revokeClient(clientsFile(), name);
      console.error(
        `Revoked ${name}. If it had watches, \`termin-gateway webhook forget-all ${name} --yes\` erases them.`,
      );
      await auditClientChange('revokeClient', name);
    });

  registerWebhook(client, clientsFile);
  registerBookings(client);
}

export function clientsFile(): string {
  const file = readConfig(process.env).CLIENTS_FILE;
  if (file) return file;
  throw new SetupError('Set CLIENTS_FILE to the file that keeps the clients, such as clients.json.');
}

function budgetOf(text = 'none'): number | undefined {
  if (text === 'none') return undefined;
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new SetupError('A daily budget is a whole number of up to nine digits, such as 500, or "none".');
}

/** OAuth itself separates scopes by spaces within one value. */
function split(values: string[] = []): string[] {
  return values.flatMap((value) => value.split(/[\s,]+/)).filter(Boolean);
}
