import { readFileSync } from 'node:fs';
import { hasCode, SetupError } from '../../domain/errors.js';
import { decodeText } from '../../text/decode.js';
import { checkInput, parseJson } from '../inputs.js';
import { SCENARIO_INPUT, type CheckedScenario } from './input.js';

/** Checks the file's form. The inventory's rules come when it is loaded. */
export function readScenarioFile(path: string): CheckedScenario {
  let json = '';
  try {
    json = decodeText(readFileSync(path));
    return checkInput(SCENARIO_INPUT, parseJson(json));
  } catch (error) {
    if (error instanceof SyntaxError) {
      // The parser's own message may quote a referral code.
      const position = /at position (\d+)/.exec(error.message)?.[1];
      const line = position ? ` in line ${json.slice(0, Number(position)).split('\n').length}` : '';
      throw new SetupError(`SCENARIO_FILE: ${path} is not well-formed JSON${line}.`);
    }
    const { code, syscall } = error as NodeJS.ErrnoException;
    throw syscall ? new SetupError(`SCENARIO_FILE: ${path} cannot be read (${code}).`) : asFileError(error);
  }
}

export function asFileError(error: unknown): unknown {
  return hasCode(error, 'BAD_USER_INPUT') ? new SetupError(`SCENARIO_FILE: ${error.message}`) : error;
}
