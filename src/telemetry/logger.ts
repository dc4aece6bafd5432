import { createRequire } from 'node:module';
import { destination, pino, stdTimeFunctions, type DestinationStream, type Logger } from 'pino';
import type PinoPretty from 'pino-pretty';
import { describeError } from './describe-error.js';

const STANDARD_ERROR = 2;
/** When nobody reads the log, lines are dropped past this much, so that it cannot fill the memory. */
const MAX_UNWRITTEN_BYTES = 16 * 1024 * 1024;

/** Writes JSON lines, or readable ones to a terminal. An error under the key `err` is logged without its secrets. */
export function createLogger(level: string, stream?: DestinationStream): Logger {
  return pino(
    {
      level,
      base: null,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: describeError },
    },
    stream ?? standardError(),
  );
}

let shared: DestinationStream | undefined;

function standardError(): DestinationStream {
  return (shared ??= process.stderr.isTTY ? readable() : lossy());
}

/**
 * Drops the lines that cannot be written, as on a full disk. Left alone, the error would end the process, and pino
 * would then try for ever to write them.
 */
function lossy(): DestinationStream {
  let current: DestinationStream | undefined;
  function open(): DestinationStream {
    const stream = destination({ dest: STANDARD_ERROR, sync: false, maxLength: MAX_UNWRITTEN_BYTES });
    return stream.once('error', (error: NodeJS.ErrnoException) => {
      // A closed pipe stays closed, and pino falls silent by itself.
      if (error.code === 'EPIPE') return;
      current = undefined;
      stream.destroy();
    });
  }
  return { write: (line) => (current ??= open()).write(line) };
}

function readable(): DestinationStream {
  const pretty = createRequire(import.meta.url)('pino-pretty') as typeof PinoPretty;
  return pretty({ destination: STANDARD_ERROR, sync: true, singleLine: true, translateTime: 'SYS:HH:MM:ss' });
}
