import { createServer } from 'node:http';
import { connect, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';
import { listen } from '../upstream/support/tap.js';

/** Tunnels to the one loopback port that it is given, and ends with the test. */
export async function startProxy(port: number | string, refusal?: string) {
  const tunnels: { to?: string; credentials?: string }[] = [];
  const server = createServer().on('connect', ({ url, headers }, socket: Socket) => {
    tunnels.push({ to: url, credentials: headers['proxy-authorization'] });
    if (refusal) return void socket.end(`HTTP/1.1 ${refusal}\r\n\r\n`);
    const onward = connect(Number(port), '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
    for (const end of [socket, onward]) end.on('error', () => {}).on('close', () => onward.destroy());
    socket.pipe(onward).pipe(socket);
  });
  const proxy = await listen(server);
  onTestFinished(proxy.close);
  return { url: `http://user:pass@127.0.0.1:${proxy.port}`, tunnels };
}
