import { isDeepStrictEqual } from 'node:util';

export interface Conflict {
  field: string;
  cause: string;
}

interface Known<Facts> {
  facts: Facts;
  /** Where each fact was first given. */
  lines: Partial<Record<keyof Facts, number>>;
}

/** Merges what several rows say about one thing. An empty cell agrees with anything; two values must be the same. */
export class Agreement<Facts extends object> {
  private readonly merged = new Map<string, Known<Facts>>();

  constructor(private readonly subject: string) {}

  add(key: string, facts: Facts, line: number): Conflict[] {
    const known: Known<Facts> = this.merged.get(key) ?? { facts: { ...facts }, lines: {} };
    this.merged.set(key, known);
    const conflicts: Conflict[] = [];
    for (const field of Object.keys(facts) as (keyof Facts & string)[]) {
      const value = facts[field];
      if (value === undefined) continue;
      if (known.lines[field] === undefined) {
        known.facts[field] = value;
        known.lines[field] = line;
      } else if (value !== known.facts[field] && !isDeepStrictEqual(value, known.facts[field])) {
        conflicts.push({ field, cause: `Line ${known.lines[field]} gives another value for ${this.subject}.` });
      }
    }
    return conflicts;
  }

  get(key: string): Facts | undefined {
    return this.merged.get(key)?.facts;
  }

  entries(): [string, Facts][] {
    return [...this.merged].map(([key, { facts }]) => [key, facts]);
  }
}
