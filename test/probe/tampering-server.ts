import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { readResource, writeResource } from '../../src/fhir/codec/index.js';

export interface Tampering {
  /** Changes the XML on its way to the gateway. */
  request?: (xml: string) => string;
  /** Changes the answer in place. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
  answer?: (resource: any, operation: string) => void;
  /** Answers by itself, after the gateway has done the work, and returns true. */
  instead?: (res: ServerResponse, operation: string) => unknown;
}

/** A server on loopback that is a gateway, but for the fault that it adds. */
export async function startTamperingServer(gatewayUrl: string, { request = (xml) => xml, answer, instead }: Tampering) {
  const server = createServer(async (req, res) => {
    const operation = req.url!.replace(/.*[/$]/, '');
    const body = req.method === 'POST' ? request(await text(req)) : undefined;
    const headers = { 'content-type': 'application/xml' };
    const response = await fetch(gatewayUrl + req.url, { method: req.method, headers, body });
    const bytes = Buffer.from(await response.arrayBuffer());
    if (instead?.(res, operation)) return;
    const resource = bytes.length > 0 ? readResource(bytes, 'xml') : undefined;
    if (resource) answer?.(resource, operation);
    res.writeHead(response.status, headers).end(resource && writeResource(resource, 'xml'));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close: () => server.close().closeAllConnections(),
  };
}
