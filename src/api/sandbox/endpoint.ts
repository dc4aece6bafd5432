import { Router, type Request, type RequestHandler } from 'express';
import { GatewayError } from '../../domain/errors.js';
import type { SandboxControls } from '../../sandbox/controls.js';
import { NO_INPUT, parseJson, withInput } from '../../sandbox/inputs.js';
import { decodeText } from '../../text/decode.js';
import { ANONYMOUS, callOf } from '../../server/call.js';
import type { Endpoint } from '../../server/endpoint.js';
import { sendJsonError } from '../../server/errors.js';
import { ROUTES, type Route } from './routes.js';

export function sandboxEndpoint(controls: SandboxControls, scope: Endpoint['scope']): Endpoint {
  const router = Router();
  for (const name of Object.keys(ROUTES) as (keyof SandboxControls)[]) {
    const { method, path, input } = ROUTES[name];
    router[method](path, async (req, res) => {
      // A forgotten body must not pass for an empty scenario, which would remove all data.
      const body = readJson(req, name === 'load' ? null : {});
      if (!input && method !== 'get') await withInput(NO_INPUT, body, () => undefined);
      // The controls check their own input, whatever its type says, since JavaScript can call them too.
      res.json(await (name === 'events' ? eventsOf(controls, callOf(res).client) : controls[name](body as never)));
    });
  }
  router.use(refuse(Object.values(ROUTES)));
  return { path: '/sandbox', scope, router, sendError: sendJsonError };
}

/** A client with a token sees only its own. */
async function eventsOf(controls: SandboxControls, client: string): ReturnType<SandboxControls['events']> {
  const { events } = await controls.events();
  return { events: events.filter(({ data }) => client === ANONYMOUS || data.client === client) };
}

/** The content type is not looked at, so that a plain `curl -d` works. */
function readJson(req: Request, ifEmpty: object | null): unknown {
  if (Object.keys(req.query).length > 0) {
    throw new GatewayError('BAD_USER_INPUT', 'The controls take no parameters in the URL; send a JSON body.');
  }
  try {
    const text = decodeText(req.body as Buffer).trim();
    return text === '' ? ifEmpty : parseJson(text);
  } catch {
    // The parser's own message quotes the body. Given no object, each control refuses with its example.
    return null;
  }
}

function refuse(routes: Route[]): RequestHandler {
  const known = routes.map(({ method, path }) => `${method.toUpperCase()} /sandbox${path}`).join(', ');
  return (req, res) => {
    const allowed = routes.filter(({ path }) => path === req.path).map(({ method }) => method.toUpperCase());
    if (allowed.length > 0) res.setHeader('Allow', allowed.join(', '));
    const status = allowed.length > 0 ? 405 : 404;
    throw new GatewayError('BAD_USER_INPUT', `The sandbox's controls are ${known}.`, { status });
  };
}
