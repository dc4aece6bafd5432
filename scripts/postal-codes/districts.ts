import { groupBy, mean, roughKm } from './geometry.js';
import type { NamedPosition } from './sources.js';

export interface District extends NamedPosition {
  municipality: string;
  /** Known only from a stop such as Rüttenscheider Markt, which may also be named after another town. */
  isAdjective?: boolean;
}

const LEADING_NAME = /^((?:(?:Bad|Sankt|St\.|Groß|Klein|Alt|Neu) )?\p{Lu}\p{Ll}{2,}(?:-\p{Lu}\p{Ll}+)?) (.+)/u;
const CENTRE = /^(Mitte|Nord|Süd|Ost|West|Bf|Bahnhof|Hbf|Hauptbahnhof|Kirche|Markt|Rathaus|Ortsmitte)$/;
const STREET = /^(Str\b|Straße|Weg|Allee|Platz|Landstr|Chaussee|Ring|Damm|Tor|Brücke)/;
const NO_PLACE =
  /(stra(ß|ss)e|weg|platz|allee|gasse|ring|damm|schule|zentrum|gebiet|park|halle|klinik|werke?|bad|brücke|siedlung|friedhof|bahnhof|kirche|ische[rs]?)$/i;
const ADJECTIVE = /(heim|scheid|dorf|feld|ing|bach|berg|burg|rath|beck|horst|stadt|stedt|itz|ow)er$/;
/** A word that begins stops in more municipalities than this is one like Friedhof. */
const MAX_NAMESAKES = 12;
const MAX_SPREAD_KM = 3;

/** Districts that lend their name to stops: to three that lie together, or to one such as `Schwabing Nord`. */
export function districtsOfStops(stops: District[]): District[] {
  const named = stops.flatMap((stop) => {
    const [, name, rest = ''] = LEADING_NAME.exec(stop.name) ?? [];
    return name && !NO_PLACE.test(name) && !STREET.test(rest) ? { ...stop, name, rest } : [];
  });
  return [...groupBy(named, ({ name }) => name)].flatMap(([name, namesakes]) => {
    const groups = groupBy(namesakes, ({ municipality }) => municipality);
    if (groups.size > MAX_NAMESAKES) return [];
    return [...groups].flatMap(([municipality, members]): District | [] => {
      const centre = mean(members);
      const rests = [
        ...new Set(members.filter((stop) => roughKm(stop, centre) < MAX_SPREAD_KM).map(({ rest }) => rest)),
      ];
      if (ADJECTIVE.test(name)) return { ...centre, name: name.slice(0, -2), municipality, isAdjective: true };
      const isNamed = !name.endsWith('er') && (rests.length >= 3 || rests.some((rest) => CENTRE.test(rest)));
      return isNamed ? { ...centre, name, municipality } : [];
    });
  });
}
