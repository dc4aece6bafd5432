import type { Settings } from '../config.js';
import type { SandboxControls, Scenario } from '../sandbox/controls.js';
import { GatewayProcess } from './gateway-process.js';
import type { Started } from './messages.js';

export type { Settings } from '../config.js';
export type * from '../domain/events.js';
export type * from '../sandbox/controls.js';

export interface StartOptions {
  /** By the names that they have in the environment, which is not read. */
  settings?: Settings;
  /** The sandbox starts with this in place of the demo data, and a reset returns to it. */
  scenario?: Scenario;
}

export interface TestGateway {
  /** The base URL; GraphQL is at `${url}/graphql`. */
  url: string;
  /** The sandbox's controls, which need no token. In another mode, reading this throws. */
  readonly sandbox: SandboxControls;
  /** Lets requests in flight finish, and resolves when the process has ended. */
  close(): Promise<void>;
}

/**
 * A sandbox with a private in-memory database on a free port. It runs in a child process, which ends with this one at
 * the latest, so jsdom, fake timers and module mocks do not reach it.
 */
export async function startGateway({ settings = {}, scenario, ...others }: StartOptions = {}): Promise<TestGateway> {
  const [unknown] = Object.keys(others);
  if (unknown) throw new Error(`startGateway takes { settings, scenario } alone, not "${unknown}".`);
  const child = new GatewayProcess();
  const { url, controls } = (await child.ask({ ask: 'start', settings, scenario }).catch(async (error: unknown) => {
    await child.close();
    throw error;
  })) as Started;
  const sandbox = Object.fromEntries(
    controls.map((name) => [name, (input: unknown) => child.ask({ ask: 'control', name, input })]),
  ) as unknown as SandboxControls;

  let closing: Promise<void> | undefined;
  return {
    url,
    get sandbox() {
      if (controls.length === 0) throw new Error(`MODE=${settings.MODE} has no sandbox controls.`);
      return sandbox;
    },
    close: () => (closing ??= child.close()),
  };
}
