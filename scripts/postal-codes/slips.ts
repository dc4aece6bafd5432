// Counts how often `places` finds a large town first despite a slip of the finger; see docs/postal-codes.md.
import { readFileSync } from 'node:fs';
import { loadPostalCodes } from '../../src/geo/postal-codes.js';
import { packageFile } from '../../src/package-files.js';

const SLIPS: Record<string, (name: string, at: number) => string> = {
  missing: (name, at) => name.slice(0, at) + name.slice(at + 1),
  doubled: (name, at) => name.slice(0, at + 1) + name.slice(at),
  swapped: (name, at) => name.slice(0, at) + name.charAt(at + 1) + name.charAt(at) + name.slice(at + 2),
};

const table = loadPostalCodes();
const inhabitants = new Map<string, number>();
for (const line of readFileSync(packageFile('data/place-details.tsv'), 'utf8').trimEnd().split('\n')) {
  const [, name = '', , , , thousands] = line.split('\t');
  inhabitants.set(name, Math.max(Number(thousands ?? 0), inhabitants.get(name) ?? 0));
}
const towns = [...inhabitants].sort((a, b) => b[1] - a[1]).slice(0, 200);

for (const [kind, slip] of Object.entries(SLIPS)) {
  const tries = towns.flatMap(([name]) =>
    [...name.matchAll(kind === 'swapped' ? /\p{L}(?=\p{L})/gu : /\p{L}/gu)].map(({ index }) => {
      const typed = slip(name, index);
      return { name, typed, first: table.suggest(typed, 1)[0]?.name };
    }),
  );
  const misses = tries.filter(({ name, first }) => first !== name);
  const always = towns.length - new Set(misses.map(({ name }) => name)).size;
  console.log(misses.map(({ typed, first = 'nothing' }) => `${typed}: ${first}`).join('; '));
  console.log(
    `A letter ${kind}: ${tries.length - misses.length} of ${tries.length} are first; ${always} towns always.`,
  );
}
