import { createHash, randomBytes, randomInt } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, readdir, realpath, rm, symlink } from 'node:fs/promises';
import { connect, createServer, type Server } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SetupError } from '../../domain/errors.js';

type Unlock = () => Promise<void>;

export class FolderInUse extends SetupError {}

const LOCK_NAME = /^lock-[0-9a-f]{8}$/;
const ATTEMPTS = 4;
// Socket paths are cut off at about a hundred bytes.
const LONGEST_FOLDER = 80;

/**
 * The lock is a listening socket, because the system closes it the moment its process dies. A lock file would need
 * a timeout, which delays a restart and expires under a holder that is merely busy.
 */
export async function lockFolder(folder: string): Promise<Unlock> {
  for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
    const unlock = await (process.platform === 'win32' ? lockByPipe(folder) : lockBySocket(folder));
    if (unlock) return unlock;
    // Two processes that start together both step back.
    await sleep(randomInt(10, 100));
  }
  throw new FolderInUse(
    `A running gateway holds the embedded database in ${folder}. Stop it first, or use another DATA_DIR or a DATABASE_URL.`,
  );
}

/** Announces itself and then looks for others, so that of two contenders at least one sees the other. */
function lockBySocket(folder: string): Promise<Unlock | undefined> {
  return withShortPath(folder, async (path) => {
    const own = `lock-${randomBytes(4).toString('hex')}`;
    const server = await listen(join(path, own));
    const unlock = async (): Promise<void> => {
      server.close();
      await rm(join(folder, own), { force: true });
    };
    const others = (await readdir(folder)).filter((name) => LOCK_NAME.test(name) && name !== own);
    const alive = await Promise.all(others.map((name) => isListening(join(path, name))));
    if (alive.includes(true)) {
      await unlock();
      return undefined;
    }
    await Promise.all(others.map((name) => rm(join(folder, name), { force: true })));
    return unlock;
  });
}

async function lockByPipe(folder: string): Promise<Unlock | undefined> {
  const name = createHash('sha256')
    .update(await realpath(folder))
    .digest('hex');
  const server = await listen(`\\\\.\\pipe\\termin-gateway-${name}`).catch(() => undefined);
  return server && (async () => void (await once(server.close(), 'close')));
}

async function withShortPath<T>(folder: string, use: (path: string) => Promise<T>): Promise<T> {
  if (Buffer.byteLength(folder) <= LONGEST_FOLDER) return use(folder);
  const scratch = await mkdtemp(join(Buffer.byteLength(tmpdir()) < 60 ? tmpdir() : '/tmp', 'termin-'));
  try {
    await symlink(folder, join(scratch, 'data'));
    return await use(join(scratch, 'data'));
  } finally {
    await rm(scratch, { recursive: true });
  }
}

async function listen(path: string): Promise<Server> {
  const server = createServer((socket) => socket.destroy()).listen({ path, exclusive: true });
  await once(server, 'listening');
  return server.unref();
}

async function isListening(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    return !['ECONNREFUSED', 'ENOENT'].includes((error as NodeJS.ErrnoException).code ?? '');
  } finally {
    socket.destroy();
  }
}
