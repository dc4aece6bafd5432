import type { Settings } from '../config.js';
import type { ErrorDetails } from '../domain/errors.js';
import type { Scenario } from '../sandbox/controls.js';

/** What `startGateway` asks of its child process. */
export type ChildRequest =
  | { ask: 'start'; settings: Settings; scenario?: Scenario }
  | { ask: 'control'; name: string; input: unknown }
  | { ask: 'close' };

export interface Started {
  url: string;
  /** The names of the sandbox's controls; none in another mode. */
  controls: string[];
}

export interface Failure {
  name: string;
  message: string;
  code?: string;
  details?: ErrorDetails;
}

export interface Reply {
  id: number;
  result?: unknown;
  failure?: Failure;
}
