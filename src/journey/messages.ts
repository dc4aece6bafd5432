import { BY_CODE, BY_REASON } from './message-table.js';
import { fieldName, type Problem } from './problem.js';

export interface Message {
  /** Names these words in every language: a code, a reason, or `field.REASON`. */
  key: string;
  title: string;
  /** What to do. For a wrong field, it is all that the field needs beside it. */
  advice: string;
}

/** Words for a patient, for a problem or a `ClientError`. German for a `lang` such as `de-AT`, else English. */
export function messageFor(problem: Pick<Problem, 'code' | 'field' | 'reason'>, lang = 'de'): Message {
  const code = problem.code in BY_CODE ? problem.code : 'INTERNAL';
  const [title, advice] = BY_CODE[code][isGerman(lang) ? 'de' : 'en'];
  if (code !== 'BAD_USER_INPUT') return { key: code, title, advice };

  const candidates = [`${fieldName(problem.field ?? '')}.${problem.reason ?? 'MALFORMED'}`, problem.reason ?? ''];
  const key = candidates.find((candidate) => candidate in BY_REASON) ?? code;
  return { key, title, advice: BY_REASON[key]?.[isGerman(lang) ? 0 : 1] ?? advice };
}

export function isGerman(lang: string): boolean {
  return /^de\b/i.test(lang.replace('_', '-'));
}
