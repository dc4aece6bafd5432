import { connect } from 'node:net';

const MOST_REQUESTS = 1_000_000;

export interface Hammering {
  port: number;
  /** One whole HTTP/1.1 request. */
  request: Buffer;
  connections: number;
  seconds: number;
  /** A GraphQL error has status 200 too, but is short. */
  leastBodyBytes: number;
}

/**
 * Repeats one request on loopback and returns the answers a second. An HTTP client costs as much processor time as the
 * fastest server here and would cap it, so this reads no more than each answer's status and length.
 */
export async function hammer({ port, request, connections, seconds, leastBodyBytes }: Hammering): Promise<number> {
  const start = performance.now();
  const buffer = Buffer.alloc(256 * 1024);
  let answers = 0;

  const keepAsking = (): Promise<void> =>
    new Promise((resolve, reject) => {
      let unread = 0;
      const callback = (size: number): boolean => {
        if (unread === 0) {
          const head = buffer.toString('latin1', 0, buffer.subarray(0, size).indexOf('\r\n\r\n') + 4);
          const bodyBytes = Number(/^HTTP\/1.1 200 .*content-length: (\d+)/is.exec(head)?.[1] ?? 0);
          if (bodyBytes < leastBodyBytes) socket.destroy(new Error(`An answer under load began with: ${head}`));
          unread = head.length + bodyBytes;
        }
        unread -= size;
        if (unread > 0) return true;
        if (++answers < MOST_REQUESTS && performance.now() - start < seconds * 1000) socket.write(request);
        else resolve(void socket.destroy());
        return true;
      };
      const socket = connect({ host: '127.0.0.1', port, noDelay: true, onread: { buffer, callback } });
      socket.setTimeout(30_000, () => socket.destroy(new Error('The server stopped answering.')));
      socket.on('error', reject).on('end', () => reject(new Error('The server closed a connection.')));
      socket.write(request);
    });

  await Promise.all(Array.from({ length: connections }, keepAsking));
  return (answers * 1000) / (performance.now() - start);
}
