import { createHash } from 'node:crypto';

/** A number from 0 up to 1 that depends only on its arguments, so any part of the demo data can be made again alone. */
export function chance(topic: string, subject: number | string): number {
  return createHash('sha1').update(`${topic}:${subject}`).digest().readUInt32BE() / 2 ** 32;
}

export function pick<T>(choices: readonly T[], fraction: number): T {
  const choice = choices[Math.floor(fraction * choices.length)];
  if (choice === undefined) throw new RangeError('There is nothing to pick from.');
  return choice;
}
