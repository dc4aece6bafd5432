import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { mkdir, open, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { z } from 'zod';
import { SetupError } from '../../domain/errors.js';
import { receiverSecret, receiverUrl } from '../../notifications/receiver.js';
import { decodeText } from '../../text/decode.js';
import { ANONYMOUS } from '../call.js';
import { BSNR, PRACTICE_SCOPES, scopeNamed, SCOPES } from './caller.js';

const BUDGET_RULE = 'A daily budget is a whole number, 0 or more.';

const clientSchema = z
  .object({
    name: z
      .string()
      .regex(/^[A-Za-z0-9][\w.-]{0,63}$/, 'A name has up to 64 of A-Z, a-z, 0-9, ".", "_" and "-".')
      .refine((name) => name !== ANONYMOUS, `The name ${ANONYMOUS} stands for callers without a token.`),
    secretHash: z.string().regex(/^[0-9a-f]{64}$/, 'A secretHash is a SHA-256 in hexadecimal.'),
    scopes: z
      .array(
        z
          .string()
          .transform(scopeNamed)
          .pipe(z.enum(SCOPES, `The scopes are ${SCOPES.join(', ')}.`)),
      )
      .min(1, 'A client needs a scope.'),
    bsnrs: z.array(z.string().regex(BSNR, 'A BSNR has nine digits.')),
    createdAt: z.string(),
    dailyBudget: z.int(BUDGET_RULE).min(0, BUDGET_RULE).optional(),
    /** The newest secret comes first. They sign, so they cannot be kept as hashes. */
    webhook: z.object({ url: receiverUrl, secrets: z.array(receiverSecret).min(1) }).optional(),
  })
  .refine(
    ({ scopes, bsnrs }) => bsnrs.length > 0 || !scopes.some((scope) => PRACTICE_SCOPES.includes(scope)),
    `The scopes ${PRACTICE_SCOPES.join(', ')} act for a practice and need its BSNR (--bsnr).`,
  );

const fileSchema = z.object({ clients: z.array(clientSchema) });

export type Client = z.output<typeof clientSchema>;

/** A file that does not exist holds no clients. */
export function readClients(file: string): Client[] {
  let content: unknown;
  try {
    content = JSON.parse(decodeText(readFileSync(file)));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT') return [];
    throw new SetupError(`CLIENTS_FILE ${file} ${code ? `cannot be read (${code})` : 'is not JSON'}.`);
  }
  const { data, error } = fileSchema.safeParse(content);
  if (data) return data.clients;
  const [issue] = error.issues;
  throw new SetupError(`CLIENTS_FILE ${file} is wrong at ${issue?.path.join('.') || 'its top'}: ${issue?.message}`);
}

/** Resolves to the new secret, of which the file keeps only the hash. */
export async function addClient(
  file: string,
  name: string,
  scopes: string[],
  bsnrs: string[] = [],
  dailyBudget?: number,
): Promise<string> {
  const secret = randomBytes(32).toString('hex');
  const client = checked({
    name,
    secretHash: hash(secret).toString('hex'),
    scopes: [...new Set(scopes)],
    bsnrs: [...new Set(bsnrs)],
    createdAt: new Date().toISOString(),
    dailyBudget,
  });
  await update(file, (clients) => {
    if (!clients.some((other) => other.name === name)) return [...clients, client];
    throw new SetupError(`A client named ${name} exists. Revoke it first, or choose another name.`);
  });
  return secret;
}

export function revokeClient(file: string, name: string): Promise<void> {
  return changeClient(file, name, () => null);
}

/** Replaces the client's entry with what `change` returns; null removes it. */
export function changeClient(file: string, name: string, change: (client: Client) => Client | null): Promise<void> {
  return update(file, (clients) => {
    const client = clients.find((other) => other.name === name);
    if (!client) throw new SetupError(`${file} has no client named ${JSON.stringify(name)}.`);
    const changed = change(client);
    return changed
      ? clients.with(clients.indexOf(client), checked(changed))
      : clients.filter((other) => other.name !== name);
  });
}

function checked(entry: unknown): Client {
  const { data, error } = clientSchema.safeParse(entry);
  if (data) return data;
  throw new SetupError([...new Set(error.issues.map((issue) => issue.message))].join(' '));
}

export function hasSecret(client: Client, secret: string): boolean {
  return timingSafeEqual(hash(secret), Buffer.from(client.secretHash, 'hex'));
}

/** Secrets are 256 random bits. A slow password hash would add nothing but a way to exhaust the gateway. */
function hash(secret: string): Buffer {
  return createHash('sha256').update(secret).digest();
}

/** Two commands at once both take effect, and a gateway never sees half a file. */
async function update(path: string, change: (clients: Client[]) => Client[]): Promise<void> {
  const { lock } = await import('proper-lockfile');
  try {
    await mkdir(dirname(path), { recursive: true });
    const file = await realpath(path).catch(() => path);
    const unlock = await lock(file, { realpath: false, retries: { retries: 150, factor: 1, minTimeout: 100 } });
    try {
      await replace(file, `${JSON.stringify({ clients: change(readClients(file)) }, null, 2)}\n`);
    } finally {
      await unlock();
    }
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw code ? new SetupError(`CLIENTS_FILE ${path} cannot be written (${code}).`) : error;
  }
}

async function replace(file: string, text: string): Promise<void> {
  const draft = `${file}.new`;
  const before = await stat(file).catch(() => undefined);
  await rm(draft, { force: true });
  const handle = await open(draft, 'wx', 0o600);
  try {
    // A change made by root must leave the file readable for the gateway's user.
    if (before && process.getuid?.() === 0) await handle.chown(before.uid, before.gid);
    await handle.writeFile(text);
    await handle.sync();
  } finally {
    await handle.close();
  }
  await rename(draft, file);
}
