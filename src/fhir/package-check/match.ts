import { fold } from '../../text/fold.js';

/** Something that a package defines and that one of our names may stand for. */
export interface Candidate {
  /** As the wire table would hold it. */
  value: string;
  /** Its names and title, from `wordsOf`. */
  words: string;
}

export type Clue<Found> = (candidate: Found) => boolean;

export interface Sought<Found> {
  key: string;
  /** The strongest first. All names of one search list the same kinds of clue in the same places. */
  clues: (Clue<Found> | undefined)[];
}

export interface Matches<Found> {
  found: Map<string, Found>;
  /** For names left unmatched: the candidates that fitted, but fitted others too or were several. */
  doubtful: Map<string, Found[]>;
  spare: Found[];
}

/** Pairs a name with a candidate only where each is the other's only choice, so that a doubt never becomes a guess. */
export function match<Found extends Candidate>(sought: Sought<Found>[], candidates: Found[]): Matches<Found> {
  const found = new Map<string, Found>();
  const doubtful = new Map<string, Found[]>();
  const spare = new Set(candidates);
  const ranks = Math.max(0, ...sought.map(({ clues }) => clues.length));
  for (let rank = 0; rank < ranks; rank++) {
    const choices = sought
      .filter(({ key }) => !found.has(key))
      .map(({ key, clues }) => ({ key, fitting: [...spare].filter((candidate) => clues[rank]?.(candidate)) }));
    const before = found.size;
    for (const { key, fitting } of choices) {
      const [only, second] = fitting;
      if (!only) continue;
      const contested = choices.some(
        (other) => other.key !== key && other.fitting.length === 1 && other.fitting[0] === only,
      );
      if (second || contested) doubtful.set(key, fitting);
      else {
        found.set(key, only);
        spare.delete(only);
      }
    }
    // A settled pair may end the doubt about another.
    if (found.size > before) rank--;
  }
  return { found, doubtful, spare: [...spare] };
}

/** Folded, so that patterns are written without umlauts and their transcriptions: `prasenz`. */
export function wordsOf(...texts: (string | undefined)[]): string {
  return fold(texts.join(' ').replace(/(?<=[a-z])(?=[A-Z])/g, ' '));
}

export function saying(pattern: RegExp | undefined): Clue<Candidate> | undefined {
  return pattern && (({ words }) => pattern.test(words));
}
