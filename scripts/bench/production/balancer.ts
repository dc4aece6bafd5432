import { once } from 'node:events';
import { Agent, createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';

/**
 * Sends each request to the next of `targets()` in turn. It never repeats one, so it hides no failure. Callers name
 * their address in `X-Forwarded-For` themselves, since all of them are on loopback.
 */
export async function startBalancer(targets: () => string[]): Promise<{ url: string; close(): void }> {
  const agent = new Agent({ keepAlive: true, timeout: 50_000 });
  let turn = 0;
  const server = createServer({ keepAliveTimeout: 600_000 }, (asked, answer) => {
    const urls = targets();
    const { method, headers, url: path } = asked;
    const forwarded = request(`${urls[turn++ % urls.length]}${path}`, { method, headers, agent }, (response) => {
      response.on('error', () => answer.destroy()).pipe(answer.writeHead(response.statusCode ?? 502, response.headers));
    });
    forwarded.on('error', () => (answer.headersSent ? answer.destroy() : answer.writeHead(502).end()));
    answer.on('close', () => answer.writableFinished || forwarded.destroy());
    asked.pipe(forwarded);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close() {
      server.close().closeAllConnections();
      agent.destroy();
    },
  };
}
