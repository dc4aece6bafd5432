import { existsSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { Duplex } from 'node:stream';
import { PGlite } from '@electric-sql/pglite';
import { messageOf, SetupError } from '../../domain/errors.js';
import { lockFolder } from './folder-lock.js';
import type { Backend } from './pooled.js';

const SETTINGS = {
  shared_buffers: '32MB',
  max_wal_size: '64MB',
  min_wal_size: '32MB',
};

/** PostgreSQL inside this process, in a folder or, for `:memory:`, nowhere. */
export async function embeddedBackend(dataDir: string): Promise<Backend> {
  if (dataDir === ':memory:') return backendOf(await start(), () => Promise.resolve());
  const folder = resolve(dataDir);
  let unlock: (() => Promise<void>) | undefined;
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    unlock = await lockFolder(folder);
    const cluster = join(folder, 'postgres');
    if (!existsSync(cluster)) await createCluster(cluster);
    return backendOf(await start(cluster), unlock);
  } catch (error) {
    await unlock?.();
    if (error instanceof SetupError) throw error;
    throw new SetupError(`DATA_DIR: the embedded database in ${folder} cannot be opened: ${messageOf(error)}`);
  }
}

/** Builds the cluster beside its place, so that a process killed halfway leaves none. */
async function createCluster(cluster: string): Promise<void> {
  const draft = `${cluster}.new`;
  await rm(draft, { recursive: true, force: true });
  await (await start(draft)).close();
  await rename(draft, cluster);
}

function start(dataDir?: string): Promise<PGlite> {
  const settings = Object.entries(SETTINGS).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
  return PGlite.create({ dataDir, startParams: [...PGlite.defaultStartParams, ...settings] });
}

function backendOf(postgres: PGlite, unlock: () => Promise<void>): Backend {
  return {
    pool: { stream: () => new EmbeddedSocket(postgres), max: 1, idleTimeoutMillis: 0, ssl: false, user: 'postgres' },
    timeoutMs: null,
    async close() {
      await postgres.close();
      await unlock();
    },
  };
}

/** Looks like a socket to `pg`, and hands the bytes to PGlite. */
class EmbeddedSocket extends Duplex {
  constructor(private readonly postgres: PGlite) {
    super();
  }

  connect(): void {
    process.nextTick(() => this.emit('connect'));
  }

  setNoDelay(): void {}
  ref(): void {}
  unref(): void {}
  override _read(): void {}

  override _writev(chunks: { chunk: Buffer }[], done: (error?: Error) => void): void {
    const answer: Buffer[] = [];
    const onRawData = (bytes: Uint8Array): void => void answer.push(Buffer.from(bytes));
    const request = Buffer.concat(chunks.map(({ chunk }) => chunk));
    this.postgres.execProtocolRawStream(request, { syncToFs: false, onRawData }).then(() => {
      // Answering in the next turn of the event loop keeps a run of queries from starving timers and sockets.
      setImmediate(() => answer.forEach((bytes) => this.push(bytes)));
      done();
    }, done);
  }

  override _final(done: () => void): void {
    this.push(null);
    done();
  }
}
