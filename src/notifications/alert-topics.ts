import type { Change } from '../domain/changes.js';
import type { Terminology } from '../domain/lookups.js';
import { MAX_RADIUS_KM, type SlotSearch } from '../domain/search.js';
import type { SearchAnswer } from '../domain/service.js';
import type { AppointmentKind, Position } from '../domain/types.js';
import { boundsOf } from '../geo/distance.js';

// A topic is a kind, a specialty and a square on the map. An alert and a change that may give it a match always share
// one, so a change finds its alerts through an index, without decrypting the others.

/** In degrees. An alert uses the smallest squares of which at most four cover its circle. */
const SQUARES = [0.125, 0.25, 0.5, 1, 2, 4, 8];
const EVERYWHERE = 'everywhere';
const ANY_SPECIALTY = '*';

export function topicsOfAlert(
  search: SlotSearch,
  answer: Pick<SearchAnswer, 'center' | 'specialties'>,
  terminology: Terminology,
): string[] {
  // A video search without a radius widens until it finds something.
  const squares = answer.center ? squaresAround(answer.center.position, search.radiusKm ?? MAX_RADIUS_KM.VIDEO) : null;
  const specialties = answer.specialties.map((specialty) => terminology.matchKey(specialty));
  return topics([search.kind], [ANY_SPECIALTY, ...specialties], squares ?? [EVERYWHERE]);
}

/** Null if any alert may have a match now. */
export function topicsOfChanges(changes: Change[]): string[] | null {
  if (changes.some(({ type }) => type === 'everything')) return null;
  const all = changes.flatMap((change) => {
    if (change.type !== 'slots' || change.withdrawn !== null) return [];
    const squares = SQUARES.map((size) => squareOf(size, change.position.latitude, change.position.longitude));
    const kinds: AppointmentKind[] = change.kind ? [change.kind] : ['PRESENCE', 'VIDEO'];
    return topics(kinds, change.specialties ?? [ANY_SPECIALTY], [EVERYWHERE, ...squares]);
  });
  return [...new Set(all)];
}

function squaresAround(center: Position, radiusKm: number): string[] | null {
  const { south, north, west, east } = boundsOf(center, radiusKm);
  const size = SQUARES.find((degrees) => degrees >= Math.max(north - south, east - west));
  if (!size) return null;
  return [...new Set([south, north].flatMap((latitude) => [west, east].map((edge) => squareOf(size, latitude, edge))))];
}

function squareOf(size: number, latitude: number, longitude: number): string {
  return [size, Math.floor(latitude / size), Math.floor(longitude / size)].join();
}

function topics(kinds: AppointmentKind[], specialties: string[], squares: string[]): string[] {
  return kinds.flatMap((kind) => specialties.flatMap((key) => squares.map((square) => `${kind} ${key} ${square}`)));
}
