import { getBoundsOfDistance, getDistance } from 'geolib';
import type { Position } from '../domain/types.js';

export interface Bounds {
  south: number;
  north: number;
  west: number;
  east: number;
}

/** Great-circle distance, rounded to the metre, on a sphere of radius 6,378,137 m. */
export function distanceKm(a: Position, b: Position): number {
  return getDistance(a, b) / 1000;
}

/** A box that holds every position whose `distanceKm` from the centre is at most the radius. */
export function boundsOf(center: Position, radiusKm: number): Bounds {
  // Rounding lets a position up to half a metre outside the circle count as inside.
  const [southWest, northEast] = getBoundsOfDistance(center, radiusKm * 1000 + 1) as [Position, Position];
  const crossesDateLine = southWest.longitude > northEast.longitude;
  return {
    south: southWest.latitude,
    north: northEast.latitude,
    west: crossesDateLine ? -180 : southWest.longitude,
    east: crossesDateLine ? 180 : northEast.longitude,
  };
}
