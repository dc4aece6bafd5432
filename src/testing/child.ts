// The process that `startGateway` forks.
import { setFlagsFromString } from 'node:v8';
import type { Gateway } from '../app.js';
import type { Settings } from '../config.js';
import { GatewayError, messageOf, SetupError } from '../domain/errors.js';
import type { Failure, ChildRequest, Reply, Started } from './messages.js';

type Controls = Record<string, (input: unknown) => Promise<unknown>>;

// The system closes the channel when the parent ends, also by SIGKILL.
process.on('disconnect', () => process.exit());
if (!process.connected) process.exit();

let gateway: Gateway | undefined;
let controls: Controls = {};

async function answer(request: ChildRequest): Promise<unknown> {
  switch (request.ask) {
    case 'start': {
      // A start runs most code once, and little of PostgreSQL's, so optimising and validating ahead of use is wasted.
      setFlagsFromString('--no-opt --wasm-lazy-validation');
      await refuseUnknown(request.settings);
      const { createGateway } = await import('../app.js');
      gateway = await createGateway({ settings: request.settings, scenario: request.scenario });
      setFlagsFromString('--opt');
      controls = controlsOf(gateway);
      return { url: await gateway.listen(), controls: Object.keys(controls) } satisfies Started;
    }
    case 'control':
      return controls[request.name]?.(request.input);
    case 'close':
      return gateway?.close();
  }
}

/** A misspelt `REHEARSAL` would let tests pass without one. A spread `process.env` may bring any name. */
async function refuseUnknown(settings: Settings): Promise<void> {
  const { VARIABLE_NAMES: known } = await import('../config.js');
  const unknown = Object.keys({ ...settings }).find((name) => !known.includes(name) && !(name in process.env));
  if (unknown) throw new SetupError(`There is no setting "${unknown}"; docs/settings.md lists them.`);
}

function controlsOf(started: Gateway): Controls {
  try {
    return started.sandbox as unknown as Controls;
  } catch {
    return {};
  }
}

function failureOf(error: unknown): Failure {
  const failure = { name: error instanceof Error ? error.name : 'Error', message: messageOf(error) };
  if (!(error instanceof GatewayError)) return failure;
  return { ...failure, code: error.code, details: { ...error.details, cause: undefined } };
}

process.on('message', (text: string) => {
  const { id, ...request } = JSON.parse(text) as ChildRequest & { id: number };
  const reply = (outcome: Omit<Reply, 'id'>): unknown =>
    process.send?.(JSON.stringify({ id, ...outcome }), () => undefined);
  answer(request).then(
    (result) => reply({ result }),
    (error: unknown) => reply({ failure: failureOf(error) }),
  );
});
