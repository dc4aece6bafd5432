import type { Position } from '../../src/domain/types.js';
import type { PlaceDetails } from '../../src/geo/place-entries.js';
import { coreOf, OTHER_NAMES, shortNameOf } from '../../src/geo/place-words.js';
import { fold } from '../../src/text/fold.js';
import { districtsOfStops } from './districts.js';
import { municipalityOf, stemOf } from './gazetteer.js';
import { best, groupBy, roughKm } from './geometry.js';
import type { LocatedCode } from './locate.js';
import type { NamedPosition, Settlement, Station, Town } from './sources.js';

export interface DetailedPlace extends PlaceDetails, Position {
  postalCode: string;
  name: string;
}

const MAX_REACH_KM = 20;
const MIN_INHABITANTS = 5000;
/** Smaller towns' stops would triple the table with hamlets. */
const MIN_THOUSANDS_FOR_STOPS = 30;
const MIN_THOUSANDS_FOR_ADJECTIVES = 200;
const coreOfName = (name: string): string => coreOf(fold(name));

/** The state, the long names, the districts and the size of each municipality in each code. */
export function detail(
  codes: LocatedCode[],
  stops: NamedPosition[],
  towns: Town[],
  stations: Station[],
  settlements: Settlement[],
): DetailedPlace[] {
  const places = codes.flatMap(({ postalCode, names, position }) =>
    names.map((name): DetailedPlace => ({
      postalCode,
      name,
      ...position,
      states: [],
      longNames: [],
      districts: [],
      thousands: 0,
    })),
  );
  const byStem = groupBy(places, ({ name }) => stemOf(name));
  const nearest = <T extends Position>(items: T[], to: Position): T | undefined =>
    best(items, (at) => -roughKm(at, to));
  /** The areas of the municipality of this name that is at this position, the nearest first. */
  const areasOf = (name: string, at: Position): DetailedPlace[] => {
    const near = (byStem.get(stemOf(name)) ?? []).filter((place) => roughKm(place, at) < MAX_REACH_KM);
    const closest = nearest(near, at);
    return near.filter((place) => place.name === closest?.name).sort((a, b) => roughKm(a, at) - roughKm(b, at));
  };

  const labelled = stops.flatMap((stop) => (municipalityOf(stop) ? { ...stop, name: municipalityOf(stop) } : []));
  const labels = groupBy(labelled, ({ name }) => name);
  const similar = groupBy([...labels.keys()], stemOf);
  // The names of stops are cut off at a fixed length.
  const isWhole = (label: string): boolean =>
    !/\([^)]*$| - /.test(label) &&
    !similar.get(stemOf(label))?.some((other) => other !== label && other.startsWith(label));
  const spellings = [
    ...[...labels].flatMap(([label, members]) => (isWhole(label) ? (members[members.length >> 1] ?? []) : [])),
    ...towns,
    ...stations.map((station) => ({ ...station, name: station.city })),
  ];
  for (const spelling of spellings) {
    const core = coreOfName(spelling.name);
    const areas = areasOf(spelling.name, spelling);
    for (const place of areas.filter((area) => areas.length > 4 || roughKm(area, spelling) < 8 || area === areas[0])) {
      const isNew = [place.name, ...place.longNames].every((known) => !`${coreOfName(known)} `.startsWith(`${core} `));
      if (isNew) place.longNames.push(spelling.name.trim());
    }
  }

  const addDistrict = (place: DetailedPlace | undefined, name: string): void => {
    const district = place && name.replace(`${shortNameOf(place.name)}-`, '');
    if (
      !district ||
      OTHER_NAMES[place.name]?.includes(district) ||
      ` ${fold(place.name)} `.includes(` ${fold(district)} `)
    )
      return;
    const known = areasOf(place.name, place).flatMap(({ districts }) => districts);
    if (!known.some((other) => fold(other) === fold(district))) place.districts.push(district);
  };
  // A station's address has the true postal code.
  for (const { name, city, postalCode } of stations) {
    const place = byStem.get(stemOf(city))?.find((area) => area.postalCode === postalCode);
    if (place && name.startsWith(`${shortNameOf(place.name)}-`) && /^[^ (]*-(Bad )?[^ (]+$/.test(name)) {
      if (!place.name.startsWith(name)) addDistrict(place, name);
    }
  }
  // A town that is no municipality is a district of the one whose stops are around it.
  const cellOf = ({ latitude, longitude }: Position): string =>
    `${Math.round(latitude * 10)} ${Math.round(longitude * 7)}`;
  const cells = groupBy(labelled, cellOf);
  for (const town of towns.filter((one) => areasOf(one.name, one).length === 0)) {
    const stop = nearest(cells.get(cellOf(town)) ?? [], town);
    const areas = stop && roughKm(stop, town) < 1.5 ? areasOf(stop.name, town) : [];
    addDistrict(areas[0], town.name);
  }
  // GeoNames says which places share a municipality.
  for (const members of groupBy(settlements, (one) => one.municipalityKey || one.name + one.latitude).values()) {
    const seats = members.filter((one) => areasOf(one.name, one).length > 0);
    const seat = best(seats, ({ inhabitants }) => inhabitants);
    if (!seat) continue;
    for (const place of seat.inhabitants >= MIN_INHABITANTS ? areasOf(seat.name, seat) : []) {
      place.thousands = Math.max(place.thousands, Math.round(seat.inhabitants / 1000));
    }
    for (const one of members) if (!seats.includes(one)) addDistrict(areasOf(seat.name, one)[0], one.name);
  }
  const labelledStops = stops.flatMap((stop) => {
    const municipality = municipalityOf(stop);
    return municipality ? { ...stop, municipality, name: stop.name.slice(0, stop.name.lastIndexOf(', ')) } : [];
  });
  for (const district of districtsOfStops(labelledStops)) {
    const [place] = areasOf(district.municipality, district);
    // A stop at the border may be named after the neighbour.
    const isNeighbour = areasOf(district.name, district).length > 0;
    const least = district.isAdjective ? MIN_THOUSANDS_FOR_ADJECTIVES : MIN_THOUSANDS_FOR_STOPS;
    const isElsewhere = district.isAdjective && byStem.has(stemOf(district.name));
    if (place && place.thousands >= least && !isNeighbour && !isElsewhere) addDistrict(place, district.name);
  }

  const townsByStem = groupBy(towns, ({ name }) => stemOf(name));
  for (const place of places) {
    const own = townsByStem.get(stemOf(place.name))?.filter((town) => roughKm(town, place) < MAX_REACH_KM) ?? [];
    const around = towns.filter(({ latitude }) => Math.abs(latitude - place.latitude) < 0.3);
    const first = nearest(own.length > 0 ? own : around, place);
    const asNear = around.filter(
      (town) => first && own.length === 0 && roughKm(town, place) < roughKm(first, place) + 3,
    );
    place.states = [...new Set([first, ...asNear].flatMap((town) => town?.state ?? []))];
  }
  return places;
}
