export interface Target {
  atLeast?: number;
  atMost?: number;
}

export function quantile(values: number[], fraction: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted[Math.min(sorted.length - 1, Math.floor(fraction * sorted.length))] ?? NaN;
}

export function median(values: number[]): number {
  const upper = quantile(values, 0.5);
  return values.length % 2 === 1 ? upper : (quantile(values, 0.5 - 0.5 / values.length) + upper) / 2;
}

export function figure(value: number): string {
  return Number(value.toPrecision(3)).toLocaleString('en');
}

export function progress(text: string): void {
  console.error(`… ${text}`);
}

/** Each different text with how often it occurs, the most frequent first. */
export function tally(texts: string[]): string[] {
  const counts = new Map<string, number>();
  for (const text of texts) counts.set(text, (counts.get(text) ?? 0) + 1);
  return [...counts].sort(([, a], [, b]) => b - a).map(([text, count]) => `${count} × ${text}`);
}

/** Prints the median of the rounds' ratios, their range, and the medians that were compared. */
export function reportRatio(work: string, unit: string, above: number[], below: number[], target: Target = {}): void {
  const ratios = above.map((value, round) => value / (below[round] ?? NaN));
  const spread = `${figure(Math.min(...ratios))}–${figure(Math.max(...ratios))}`;
  const compared = `${figure(median(above))} / ${figure(median(below))} ${unit}`;
  printRow(work, `${figure(median(ratios))}× (${spread})`, compared, median(ratios), target);
}

export function reportValue(work: string, unit: string, values: number[], target: Target = {}): void {
  const spread = values.length > 1 ? ` (${figure(Math.min(...values))}–${figure(Math.max(...values))})` : '';
  printRow(work, `${figure(median(values))} ${unit}${spread}`, '', median(values), target);
}

export function reportFailure(part: string, error: unknown): void {
  console.error(error);
  console.log(`| ${part} | FAILED | | |`);
  process.exitCode = 1;
}

export function printHeader(): void {
  console.log('| Work | Result (range of rounds) | Compared | Target |\n| --- | --- | --- | --- |');
}

function printRow(work: string, result: string, compared: string, value: number, { atLeast, atMost }: Target): void {
  const met = value >= (atLeast ?? -Infinity) && value <= (atMost ?? Infinity);
  const wanted = atLeast !== undefined ? `≥ ${atLeast}` : atMost !== undefined ? `≤ ${atMost}` : '';
  console.log(`| ${work} | ${result} | ${compared} | ${wanted}${met ? '' : ' MISSED'} |`);
  if (!met) process.exitCode = 1;
}

/** Measures each contender once a round, in an order that turns, after rounds that only warm up. */
export async function alternate<Name extends string, Result>(
  rounds: number,
  contenders: Record<Name, () => Result | Promise<Result>>,
  warmUps = 1,
): Promise<Record<Name, Result[]>> {
  const names = Object.keys(contenders) as Name[];
  const results = Object.fromEntries(names.map((name) => [name, [] as Result[]])) as Record<Name, Result[]>;
  for (let round = 1 - warmUps; round <= rounds; round++) {
    for (const name of round % 2 === 0 ? names : names.toReversed()) {
      const result = await contenders[name]();
      if (round > 0) results[name].push(result);
    }
  }
  return results;
}

export async function millisecondsOf(work: () => unknown): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}
