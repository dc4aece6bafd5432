import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { HOUR_MS } from '../../domain/berlin-time.js';
import { tokenOf } from '../../domain/coding.js';
import type { Instant } from '../../domain/types.js';
import { densityOf, isCapOnlySuspected } from './density.js';
import type { VisitQuery } from './visit-store.js';
import type { Density, Visit } from './visit.js';

/** About 2 MB. */
const MAX_PLACES = 5000;

/**
 * Where answers have been capped, so that the next visit there does not pay for a search that is too wide. The service
 * does not tell a code's specialties, so searches that name none share a guess; a wrong one costs a search.
 */
export class DensityMemory {
  readonly #places = new LRUCache<string, Density>({ max: MAX_PLACES, ttl: HOUR_MS });

  recall(query: VisitQuery): Density | undefined {
    return this.#places.get(placeOf(query));
  }

  learn(query: VisitQuery, visit: Visit, now: Instant): void {
    const density = densityOf(visit, now);
    // After a refusal, a hint would only lead the next visit into the same one.
    const isOfUse = density && !isCapOnlySuspected(visit, density) && visit.batches.every(({ refused }) => !refused);
    if (isOfUse) this.#places.set(placeOf(query), density);
    else this.#places.delete(placeOf(query));
  }

  forget(): void {
    this.#places.clear();
  }
}

/** A hash, since a caller's specialties may be long. */
function placeOf({ kind, postalCode, specialties }: VisitQuery): string {
  const place = JSON.stringify([kind, postalCode, specialties.map(tokenOf)]);
  return createHash('sha256').update(place).digest('base64url');
}
