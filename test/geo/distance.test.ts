import fc from 'fast-check';
import { computeDestinationPoint } from 'geolib';
import { describe, expect, it } from 'vitest';
import { boundsOf, distanceKm } from '../../src/geo/distance.js';

const between = (min: number, max: number) => fc.integer({ min: min * 1e4, max: max * 1e4 }).map((n) => n / 1e4);

describe('distanceKm', () => {
  it('measures a degree of latitude on the equatorial sphere, to the metre', () => {
    expect(distanceKm({ latitude: 50, longitude: 10 }, { latitude: 51, longitude: 10 })).toBe(111.319);
  });
});

describe('boundsOf', () => {
  it('holds every position that rounds onto the edge of the circle, anywhere on earth', () => {
    const centers = fc.record({ latitude: between(-89, 89), longitude: between(-180, 180) });
    const bearings = fc.oneof(fc.constantFrom(0, 90, 180, 270), between(0, 360));
    const property = fc.property(centers, fc.integer({ min: 1, max: 1000 }), bearings, (center, km, bearing) => {
      const edge = computeDestinationPoint(center, km * 1000 + 0.49, bearing, 6_378_137);
      const { south, north, west, east } = boundsOf(center, km);
      expect(distanceKm(center, edge)).toBe(km);
      return edge.latitude >= south && edge.latitude <= north && edge.longitude >= west && edge.longitude <= east;
    });
    fc.assert(property, { seed: 1, numRuns: 3000 });
  });

  it('is no larger than it must be', () => {
    const center = { latitude: 52.5, longitude: 13.4 };
    const { north, east } = boundsOf(center, 10);
    expect(distanceKm(center, { ...center, latitude: north })).toBeCloseTo(10, 2);
    expect(distanceKm(center, { ...center, longitude: east })).toBeCloseTo(10, 2);
  });
});
