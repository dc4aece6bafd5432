import type { PostalCodes } from '../domain/lookups.js';

/** Latitude, longitude and place name of every postal code: all that the element's map is drawn from. */
export function mapData(postalCodes: PostalCodes): [number, number, string][] {
  const rounded = (degrees: number): number => Math.round(degrees * 1000) / 1000;
  return postalCodes.all().map(({ position, name }) => [rounded(position.latitude), rounded(position.longitude), name]);
}
