import type { PostalCodes } from '../../domain/lookups.js';
import { DEFAULT_PRESENCE_RADIUS_KM } from '../../domain/search.js';
import type { Place, Position } from '../../domain/types.js';
import { distanceKm } from '../../geo/distance.js';
import { chance, pick } from './chance.js';

/** How far a practice may lie from the centre of its postal code. */
const SCATTER_KM = 1;
const KM_PER_DEGREE = 111;
const CELL_DEGREES = 0.1;
/** The wide net comes first, so that a small sandbox spends its practices on the whole country. */
const COVER_RADII_KM = [50, DEFAULT_PRESENCE_RADIUS_KM];

export interface Sites {
  /** Places that leave no postal code far from one of them, at most `limit`. */
  covering(limit: number): Place[];
  /** Maps a number from 0 up to 1 to a place, with the odds of someone living there. */
  populated(fraction: number): Place;
  /** Maps a number from 0 up to 1 to a place within the radius. */
  near(center: Place, radiusKm: number, fraction: number): Place;
}

/** Postal codes stand in for a census: the more of them lie close together, the more people live in each. */
export function sitesOf(postalCodes: PostalCodes): Sites {
  const weighted = weigh(postalCodes.all());
  let total = 0;
  const ladder = weighted.map(({ place, weight }) => ({ place, upTo: (total += weight) }));
  const places = weighted.map(({ place }) => place);
  return {
    covering: (limit) => cover(places, limit),
    near: (center, radiusKm, fraction) =>
      pick([center, ...places.filter(({ position }) => isWithin(position, center.position, radiusKm))], fraction),
    populated(fraction) {
      let [low, high] = [0, ladder.length - 1];
      while (low < high) {
        const middle = (low + high) >> 1;
        if ((ladder[middle]?.upTo ?? total) > fraction * total) high = middle;
        else low = middle + 1;
      }
      const rung = ladder[low];
      if (!rung) throw new RangeError('The table of postal codes is empty.');
      return rung.place;
    },
  };
}

export function scattered({ latitude, longitude }: Position, number: number): Position {
  const shift = (degrees: number, topic: string): number =>
    Number((degrees + ((chance(topic, number) - 0.5) * 1.4 * SCATTER_KM) / KM_PER_DEGREE).toFixed(5));
  return { latitude: shift(latitude, 'north'), longitude: shift(longitude, 'east') };
}

/** The densest places first. */
function weigh(places: readonly Place[]): { place: Place; weight: number }[] {
  const cellOf = ({ position }: Place): number =>
    Math.floor(position.latitude / CELL_DEGREES) * 10_000 + Math.floor(position.longitude / CELL_DEGREES);
  const codesInCell = new Map<number, number>();
  for (const cell of places.map(cellOf)) codesInCell.set(cell, (codesInCell.get(cell) ?? 0) + 1);
  return places
    .map((place) => ({ place, weight: Math.cbrt(codesInCell.get(cellOf(place)) ?? 1) }))
    .sort((a, b) => b.weight - a.weight || (a.place.postalCode < b.place.postalCode ? -1 : 1));
}

function cover(places: readonly Place[], limit: number): Place[] {
  const chosen: Place[] = [];
  for (const radiusKm of COVER_RADII_KM) {
    for (const place of places) {
      if (chosen.length >= limit) return chosen;
      if (!chosen.some((site) => isWithin(site.position, place.position, radiusKm - SCATTER_KM))) chosen.push(place);
    }
  }
  return chosen;
}

function isWithin(a: Position, b: Position, km: number): boolean {
  // Millions of pairs are asked about. A degree of longitude spans more than half one of latitude in all of Germany.
  const degrees = km / KM_PER_DEGREE;
  if (Math.abs(a.latitude - b.latitude) > degrees || Math.abs(a.longitude - b.longitude) > 2 * degrees) return false;
  return distanceKm(a, b) <= km;
}
