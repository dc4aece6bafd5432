import type { Coding } from './types.js';

/** `system|code`: a code means something only with its system. */
export function tokenOf(coding: Pick<Coding, 'system' | 'code'>): string {
  return `${coding.system}|${coding.code}`;
}

/** Each coding once, ordered by token, so that equal sets are spelt alike. */
export function distinctCodings(codings: readonly Coding[]): Coding[] {
  const byToken = new Map(codings.map((coding) => [tokenOf(coding), coding]));
  return [...byToken].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, coding]) => coding);
}
