import { readConfig } from '../config.js';

/** Records a change to a client, once it is made. */
export async function auditClientChange(operation: string, client: string): Promise<void> {
  const config = readConfig(process.env);
  if (!config.KEEP_RECORDS) return;
  const { auditCommand } = await import('../wiring/stored-records.js');
  await auditCommand(config, { operation, client });
}
