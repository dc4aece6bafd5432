import type { Command } from 'commander';
import { SetupError } from '../domain/errors.js';
import { newReceiverSecret, receiverUrl, type Receiver } from '../notifications/receiver.js';
import { changeClient } from '../server/access/clients-file.js';
import { auditClientChange } from './audit-client.js';

interface Options {
  rotate?: boolean;
  dropOld?: boolean;
  remove?: boolean;
}

export function registerWebhook(client: Command, clientsFile: () => string): void {
  client
    .command('webhook')
    .description("name the receiver of a client's events, and print the secret that signs them")
    .argument('<name>')
    .argument('[url]', 'https, or http on a loopback address; a new one keeps the secret')
    .option('--rotate', 'add a new secret; the old one signs too, until --drop-old')
    .option('--drop-old', 'sign with the newest secret only')
    .option('--remove', "send this client's events to WEBHOOK_URL again")
    .action(async (name: string, url: string | undefined, options: Options) => {
      let webhook: Receiver | undefined;
      await changeClient(clientsFile(), name, (entry) => {
        webhook = changed(entry.webhook, url, options);
        return { ...entry, webhook };
      });
      await auditClientChange('setClientWebhook', name);
      if (!webhook) return console.error(`${name} has no receiver of its own.`);
      console.log(JSON.stringify({ client_id: name, webhook_url: webhook.url, webhook_secret: webhook.secrets[0] }));
    });
}

function changed(before: Receiver | undefined, givenUrl: string | undefined, options: Options): Receiver | undefined {
  if (options.remove) {
    if (givenUrl === undefined && !options.rotate) return undefined;
    throw new SetupError('--remove goes with neither a URL nor --rotate.');
  }
  const url = givenUrl ?? before?.url;
  if (url === undefined) throw new SetupError('The client has no receiver yet. Give its URL.');
  const { error } = receiverUrl.safeParse(url);
  if (error) throw new SetupError(`The URL ${error.issues[0]?.message}.`);
  const secrets = [...(options.rotate || !before ? [newReceiverSecret()] : []), ...(before?.secrets ?? [])];
  return { url, secrets: options.dropOld ? secrets.slice(0, 1) : secrets };
}
