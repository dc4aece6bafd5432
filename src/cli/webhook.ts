import type { Command } from 'commander';
import { readConfig, type Config } from '../config.js';
import { SetupError } from '../domain/errors.js';
import type { Database } from '../inventory/database/database.js';
import { failedEvents, retryFailedEvents } from '../notifications/backlog.js';
import { eraseAllWatches, eraseWatchesOfClient } from '../notifications/erase.js';
import { postTestEvent } from '../notifications/post-event.js';
import type { Receiver } from '../notifications/receiver.js';
import { unlockVault } from '../inventory/keys/vault.js';
import { readClients } from '../server/access/clients-file.js';
import { openProxy } from '../wiring/proxy.js';
import { sharedReceiver } from '../wiring/receivers.js';

export function register(program: Command): void {
  const webhook = program.command('webhook').description('check receivers of events, and catch up after a failure');

  webhook
    .command('test')
    .description('send a signed event of the type webhook.test')
    .argument('[client]', 'without it, to every receiver')
    .action(async (name?: string) => {
      const config = readConfig(process.env);
      const proxy = openProxy(config);
      for (const [client, receiver] of receiversToTest(config, name)) {
        const failure = await postTestEvent(receiver, client, proxy);
        const which = client === null ? 'The receiver at WEBHOOK_URL' : `The receiver of ${client}`;
        if (failure === null) console.log(`${which} took the event.`);
        else console.error(`error: ${which} did not take the event: ${failure.cause}.`);
        if (failure !== null) process.exitCode = 1;
      }
      await proxy?.destroy();
    });

  webhook
    .command('failed')
    .description('print each event that has failed or is given up as a line of JSON')
    .argument('[client]', "only this client's")
    .action((client?: string) =>
      withDatabase(async (database) => {
        let count = 0;
        for await (const event of failedEvents(
          database,
          await unlockVault(database, readConfig(process.env)),
          client,
        )) {
          console.log(JSON.stringify(event));
          count++;
        }
        if (count === 0) console.error('No event has failed.');
      }),
    );

  webhook
    .command('retry')
    .description('have the gateways send the failed and given-up events again at once, also after a 410')
    .argument('[client]', "only this client's")
    .action(async (client?: string) => {
      const count = await withDatabase((database) => retryFailedEvents(database, client));
      console.log(`${count} ${count === 1 ? 'event is' : 'events are'} due again.`);
    });

  webhook
    .command('forget-all')
    .description('erase every watch and event; stop the gateways first')
    .argument('[client]', "only this client's, when it has left")
    .requiredOption('--yes', 'patients are told of nothing more until their portal watches again')
    .action(async (client?: string) => {
      const { auditCommand } = await import('../wiring/stored-records.js');
      const count = await withDatabase(async (database) => {
        const erased = await (client === undefined
          ? eraseAllWatches(database)
          : eraseWatchesOfClient(database, client));
        await auditCommand(
          readConfig(process.env),
          { operation: 'eraseWatches', client: client ?? null },
          { database },
        );
        return erased;
      });
      console.log(`Erased ${count} ${count === 1 ? 'watch' : 'watches'}.`);
    });
}

async function withDatabase<T>(work: (database: Database) => Promise<T>): Promise<T> {
  const { withStoredDatabase } = await import('../wiring/stored-inventory.js');
  return withStoredDatabase(readConfig(process.env), work);
}

function receiversToTest(config: Config, name: string | undefined): [client: string | null, Receiver][] {
  const shared = sharedReceiver(config);
  const clients = config.CLIENTS_FILE ? readClients(config.CLIENTS_FILE) : [];
  const client = clients.find((entry) => entry.name === name);
  if (name !== undefined && !client) throw new SetupError(`CLIENTS_FILE has no client named ${JSON.stringify(name)}.`);
  const all: [string | null, Receiver | undefined][] = client
    ? [[client.name, client.webhook ?? shared]]
    : [[null, shared], ...clients.map((entry): [string, Receiver | undefined] => [entry.name, entry.webhook])];
  const found = all.filter((pair): pair is [string | null, Receiver] => pair[1] !== undefined);
  if (found.length > 0) return found;
  throw new SetupError('There is no receiver. Set WEBHOOK_URL, or run `termin-gateway client webhook NAME URL`.');
}
