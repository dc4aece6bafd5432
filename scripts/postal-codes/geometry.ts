import type { Position } from '../../src/domain/types.js';

export interface Weighted extends Position {
  weight: number;
}

const KM_PER_DEGREE = 111.2;

/** Flat-earth distance: close enough within a region, and fast enough for millions of pairs. */
export function roughKm(a: Position, b: Position): number {
  const east = (a.longitude - b.longitude) * Math.cos((a.latitude * Math.PI) / 180);
  return Math.hypot(a.latitude - b.latitude, east) * KM_PER_DEGREE;
}

export function mean(points: readonly (Position & Partial<Weighted>)[]): Position {
  const total = sum(points.map(({ weight = 1 }) => weight));
  return {
    latitude: sum(points.map(({ latitude, weight = 1 }) => latitude * weight)) / total,
    longitude: sum(points.map(({ longitude, weight = 1 }) => longitude * weight)) / total,
  };
}

/** One point for each grid cell of about 2 km that holds any, so that dense districts do not outweigh the rest. */
export function thinOut(points: readonly Position[]): Position[] {
  const cells = groupBy(points, (point) => `${Math.floor(point.latitude * 55)} ${Math.floor(point.longitude * 35)}`);
  return [...cells.values()].map(mean);
}

/** Splits points into groups that lie more than `gapKm` apart. */
export function clusters(points: readonly Position[], gapKm: number): Position[][] {
  let groups: Position[][] = [];
  for (const point of points) {
    const near = groups.filter((group) => group.some((other) => roughKm(point, other) <= gapKm));
    groups = [...groups.filter((group) => !near.includes(group)), [...near.flat(), point]];
  }
  return groups;
}

export function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return groups;
}

export function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}

export function best<T>(items: readonly T[], scoreOf: (item: T) => number): T | undefined {
  const scores = items.map(scoreOf);
  return items[scores.indexOf(Math.max(...scores))];
}
