import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

/** A relay in front of a Redis that hands each reply on `delayMs()` later, in order. */
export async function startLateRedis(url: string, delayMs: () => number): Promise<{ url: string; close(): void }> {
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (gateway) => {
    const redis = connect({ host: '127.0.0.1', port: Number(new URL(url).port), noDelay: true });
    for (const socket of [gateway, redis]) {
      sockets.add(socket);
      socket.on('error', () => undefined).on('close', () => [gateway, redis].forEach((either) => either.destroy()));
    }
    let delivered: Promise<unknown> = Promise.resolve();
    gateway.pipe(redis).on('data', (reply: Buffer) => {
      delivered = Promise.all([delivered, sleep(delayMs())]).then(() => gateway.write(reply));
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `redis://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
