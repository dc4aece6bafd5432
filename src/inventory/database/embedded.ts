import { existsSync, fsyncSync } from 'node:fs';
import { mkdir, readFile, rename, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { brotliDecompressSync } from 'node:zlib';
import { PGlite, type Extension, type PGliteOptions, type postgresMod } from '@electric-sql/pglite';
import { messageOf, SetupError } from '../../domain/errors.js';
import { packageFile } from '../../package-files.js';
import { EmbeddedSocket } from './embedded-socket.js';
import { lockFolder } from './folder-lock.js';
import type { Backend } from './pooled.js';

// One connection and no standby need little, and the system caches the files anyway.
const SETTINGS = [
  'shared_buffers=8MB',
  'maintenance_work_mem=8MB',
  'max_connections=1',
  'superuser_reserved_connections=0',
  'max_wal_senders=0',
  'wal_level=minimal',
  'wal_init_zero=off',
  'wal_sync_method=fsync',
].flatMap((setting) => ['-c', setting]);

const WITHOUT_FSYNC = '-F';
/** Larger than either cluster, which so is unpacked in one piece. */
const UNPACK_CHUNK_BYTES = 16 * 1024 * 1024;

/** After a change to one of them, or to this number, run `npm run build:memory-cluster`. */
export const MIGRATIONS_IN_MEMORY_CLUSTER = 9;

/** PostgreSQL inside this process, in a folder or, for `:memory:`, nowhere. */
export async function embeddedBackend(dataDir: string): Promise<Backend> {
  if (dataDir === ':memory:') return memoryBackend();
  const folder = resolve(dataDir);
  let unlock: (() => Promise<void>) | undefined;
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    unlock = await lockFolder(folder);
    const cluster = join(folder, 'postgres');
    if (!existsSync(cluster)) await createCluster(cluster);
    if (!existsSync(join(cluster, 'PG_VERSION'))) throw new Error(`${cluster} is not a PostgreSQL data folder`);
    const startParams = [...PGlite.defaultStartParams.filter((param) => param !== WITHOUT_FSYNC), ...SETTINGS];
    return backendOf(await start({ dataDir: cluster, startParams, extensions: { realFsync } }), unlock);
  } catch (error) {
    await unlock?.();
    if (error instanceof SetupError) throw error;
    throw new SetupError(`DATA_DIR: the embedded database in ${folder} cannot be opened: ${messageOf(error)}`);
  }
}

async function memoryBackend(): Promise<Backend> {
  const cluster = await unpack('data/memory-cluster.tar.br');
  // A real Blob would copy the cluster twice.
  const loadDataDir = Object.assign(new Blob([]), { arrayBuffer: () => Promise.resolve(cluster) });
  const postgres = await start({ loadDataDir, startParams: [...PGlite.defaultStartParams, ...SETTINGS] });
  // What the migrations drew from chance and the clock must not be the same in every copy.
  await postgres.exec('update change_notices set nonce = default; update watch_state set next_poll = default');
  return { ...backendOf(postgres), appliedMigrations: MIGRATIONS_IN_MEMORY_CLUSTER };
}

/**
 * Keeps V8 from recompiling PostgreSQL with its optimising compiler, which costs about 100 MB and more processor time
 * than it saves. V8 settles that when it loads a module, so other WebAssembly in the process is optimised as usual.
 */
async function start(options: PGliteOptions): Promise<PGlite> {
  setFlagsFromString('--no-wasm-tier-up');
  setFlagsFromString('--no-wasm-dynamic-tiering');
  try {
    return await PGlite.create(options);
  } finally {
    setFlagsFromString('--wasm-dynamic-tiering');
  }
}

/** What `initdb` would make, in a fraction of its time and memory; scripts/build-*-cluster.ts write these files. */
async function unpack(file: string): Promise<Buffer> {
  return brotliDecompressSync(await readFile(packageFile(file)), { chunkSize: UNPACK_CHUNK_BYTES });
}

/** Unpacks the cluster beside its place, so that a process killed halfway leaves none. */
async function createCluster(cluster: string): Promise<void> {
  const { extract } = await import('tar');
  const draft = `${cluster}.new`;
  await rm(draft, { recursive: true, force: true });
  await mkdir(draft, { mode: 0o700 });
  extract({ cwd: draft, sync: true, strict: true, noMtime: true, preserveOwner: false }).end(
    await unpack('data/empty-cluster.tar.br'),
  );
  await rename(draft, cluster);
}

/** PGlite's file system ignores `fsync`, so a power cut could lose an acknowledged booking. */
const realFsync: Extension = {
  name: 'real-fsync',
  setup(_postgres, options: Partial<postgresMod.PostgresMod>) {
    const install = (module: postgresMod.PostgresMod): void => {
      const { stream_ops } = (module as unknown as { NODEFS: { stream_ops: object } }).NODEFS;
      Object.assign(stream_ops, { fsync });
    };
    return Promise.resolve({ emscriptenOpts: { ...options, preRun: [...(options.preRun ?? []), install] } });
  },
};

function fsync(stream: { nfd: number; node: { isFolder: boolean } }): number {
  // Windows cannot flush a folder.
  if (process.platform !== 'win32' || !stream.node.isFolder) fsyncSync(stream.nfd);
  return 0;
}

function backendOf(postgres: PGlite, unlock?: () => Promise<void>): Backend {
  return {
    pool: { stream: () => new EmbeddedSocket(postgres), max: 1, idleTimeoutMillis: 0, ssl: false, user: 'postgres' },
    timeoutMs: null,
    async close() {
      await postgres.close();
      await unlock?.();
    },
  };
}
