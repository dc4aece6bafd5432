import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { nearGermany } from '../../src/geo/coordinates.js';
import { distanceKm } from '../../src/geo/distance.js';
import { loadPostalCodes } from '../../src/geo/postal-codes.js';
import { referenceDir } from '../support/environment.js';

const table = loadPostalCodes();
const suggest = (query: string, limit = 3) =>
  table.suggest(query, limit).map(({ postalCode, name }) => `${postalCode} ${name}`);

describe('the shipped table', () => {
  it('finds a code with a leading zero, and guesses no unknown one', () => {
    expect(table.find('01097')?.name).toBe('Dresden');
    expect(table.find('00000')).toBeUndefined();
  });

  it('lists each code once, in order, named and in Germany', () => {
    const codes = table.all().map(({ postalCode }) => postalCode);
    expect(codes.length).toBeGreaterThan(8000);
    expect(codes).toEqual([...new Set(codes)].sort());
    expect(table.all().filter(({ name, position }) => !/\p{L}/u.test(name) || !nearGermany(position))).toEqual([]);
  });

  it.skipIf(!referenceDir)('covers the reference and stays close to its centres', () => {
    const reference = loadPostalCodes(join(referenceDir!, 'reference/postal/de-postal-codes.csv')).all();
    const errors = reference
      .flatMap(({ postalCode, position }) => {
        const ours = table.find(postalCode);
        return ours ? distanceKm(ours.position, position) : [];
      })
      .sort((a, b) => a - b);
    const [median, p90, p99] = [0.5, 0.9, 0.99].map((share) => errors[Math.floor(errors.length * share)]);
    console.info(
      `Postal codes: ${errors.length} of ${reference.length}; error in km: median ${median}, p90 ${p90}, p99 ${p99}, worst ${errors.at(-1)}`,
    );
    expect(errors.length / reference.length).toBeGreaterThanOrEqual(0.99);
    expect(median).toBeLessThanOrEqual(2);
    expect(p90).toBeLessThanOrEqual(6);
    expect(p99).toBeLessThanOrEqual(15);
  });
});

describe('suggest', () => {
  it.each(['Muenchen', 'münchen', 'Munchen', ' MÜNCHEN ', 'Münch', '803', 'D-803', '803 münchen'])(
    'finds the centre of Munich for %j',
    (query) => {
      expect(suggest(query)).toEqual(['80331 München', '80333 München', '80335 München']);
    },
  );

  it.each([
    ['Ber', 'Berlin'],
    ['Ham', 'Hamburg'],
    ['Hamm', 'Hamm'],
    ['Frankfurt', 'Frankfurt am Main'],
    ['frankfurt oder', 'Frankfurt (Oder)'],
    ['Halle', 'Halle (Saale)'],
    ['Giessen', 'Gießen'],
    ['Koeln', 'Köln'],
    ['St. Augustin', 'Sankt Augustin'],
    ['Tölz', 'Bad Tölz'],
  ])('puts the most likely place first for %j', (query, name) => {
    expect(table.suggest(query, 1)[0]?.name).toBe(name);
  });

  it.each([
    ['Frankfurt an der Oder', '15230'],
    ['Frankfurt/O.', '15230'],
    ['Frankfurt, Brandenburg', '15230'],
    ['Halle (Westfalen)', '33790'],
    ['Halle in Westf.', '33790'],
    ['Halle, NRW', '33790'],
    ['Taufkirchen (Vils)', '84416'],
    ['Taufkirchen bei München', '82024'],
    ['Weiden i.d.OPf.', '92637'],
    ['Weiden (Oberpfalz)', '92637'],
    ['Neumarkt/Opf', '92318'],
    ['Neukirchen b.Hl.Blut', '93453'],
    ['Zschopau', '09405'],
    ['Rothenburg o.d.T.', '91541'],
    ['Neustadt a. d. Wstr.', '67433'],
    ['Neustadt in Holstein, Schleswig-Holstein, Deutschland', '23730'],
    ['Dillingen an der Donau', '89407'],
    ['Weißenburg in Bayern', '91781'],
    ['Friedberg, Bavaria', '86316'],
    ['Oelsnitz im Erzgebirge', '09376'],
    ['Hannoversch Münden', '34346'],
    ['Lutherstadt Wittenberg', '06886'],
    ['Berlin-Kreuzberg', '10999'],
    ['Kreuzberg, Berlin', '10999'],
    ['Köln Ehrenfeld', '50823'],
    ['Bremen', '28195'],
    ['Hauptstraße 5, 01097 Dresden', '01097'],
  ])('finds %j at %s', (query, postalCode) => expect(table.suggest(query, 1)[0]?.postalCode).toBe(postalCode));

  it.each([
    ['Berlin, Deutschland', 'Berlin'],
    ['Berlin, Berlin, DE', 'Berlin'],
    ['Munich, Bavaria, Germany', 'München'],
    ['Cologne', 'Köln'],
    ['Nuremberg', 'Nürnberg'],
    ['Hanover', 'Hannover'],
    ['Frankfurt a.M.', 'Frankfurt am Main'],
    ['Frankfurt-Bockenheim', 'Frankfurt am Main'],
    ['Freiburg i. Brsg.', 'Freiburg im Breisgau'],
    ['Freie und Hansestadt Hamburg', 'Hamburg'],
    ['Hamburg-St. Pauli', 'Hamburg'],
    ['München-Schwabing', 'München'],
    ['Prenzlauer Berg', 'Berlin'],
    ['Bad Homburg v.d.H.', 'Bad Homburg vor der Höhe'],
    ['Mülheim/Ruhr', 'Mülheim an der Ruhr'],
    ['Schwäb. Gmünd', 'Schwäbisch Gmünd'],
    ['Bad I', 'Bad Iburg'],
  ])('finds %j as %s', (query, name) => expect(table.suggest(query, 1)[0]?.name).toBe(name));

  it.each([
    ['Mühlheim an der Ruhr', 'Mülheim an der Ruhr'],
    ['Mühlheim a. d. Rur', 'Mülheim an der Ruhr'],
    ['Mühlheim, NRW', 'Mülheim an der Ruhr'],
    ['Mülheim am Main', 'Mühlheim am Main'],
    ['Schwäbisch Gemünd', 'Schwäbisch Gmünd'],
    ['Rotenburg ob der Tauber', 'Rothenburg ob der Tauber'],
    ['Mönchen-Gladbach', 'Mönchengladbach'],
    ['Neu Münster', 'Neumünster'],
    ['Badhomburg', 'Bad Homburg vor der Höhe'],
    ['Nürenberg', 'Nürnberg'],
    ['Stutgart', 'Stuttgart'],
    ['Leibzig', 'Leipzig'],
    ['Wiesbaen', 'Wiesbaden'],
    ['Hauptstr. 5, Düseldorf', 'Düsseldorf'],
    ['Frankfurt an der', 'Frankfurt (Oder)'],
    ['Schwabing', 'München'],
    ['Barmen', 'Wuppertal'],
    ['Wanne-Eickel', 'Herne'],
    ['Godesberg', 'Bonn'],
  ])('takes %j for %s', (query, name) => expect(table.suggest(query, 1)[0]?.name).toBe(name));

  it('puts a guess behind an exact name, and before the start of a much smaller one', () => {
    const names = (query: string) => table.suggest(query, 3).map(({ name }) => name);
    expect(names('Kasel')).toEqual(['Kasel', 'Kasel-Golzig', 'Kassel']);
    expect(names('Esen').slice(0, 2)).toEqual(['Essen', 'Esens']);
  });

  it('names a code after its largest place', () => {
    expect(
      ['92637', '08223', '02763', '91054', '18181', '15537', '09405', '73434'].map((code) => table.find(code)?.name),
    ).toEqual([
      'Weiden in der Oberpfalz',
      'Falkenstein/Vogtland',
      'Zittau',
      'Erlangen',
      'Graal-Müritz',
      'Erkner',
      'Zschopau',
      'Aalen',
    ]);
  });

  it("does not let a city's codes hide its namesakes", () => {
    expect(suggest('Frankfurt', 2)).toEqual([expect.stringContaining('am Main'), '15230 Frankfurt (Oder)']);
  });

  it('finds each of the places that share a code under its own name', () => {
    expect([suggest('Stahnsdorf'), suggest('Kleinmachnow')]).toEqual([['14532 Stahnsdorf'], ['14532 Kleinmachnow']]);
  });

  it.each(['', '  ', '%', 'Xyzzy', '00000', '803 Hamburg', 'Linz, Österreich', 'Bad Xyzzy', 'Zürich', 'Deutschland'])(
    'finds nothing for %j',
    (query) => {
      expect(suggest(query)).toEqual([]);
    },
  );

  it('gives distinct codes, at most as many as asked for, whatever is typed', () => {
    const queries = fc.oneof(
      fc.string({ unit: 'binary' }),
      fc.string({ unit: fc.constantFrom(...'aeBr 01-('), maxLength: 4 }),
    );
    const property = fc.property(queries, fc.nat(20), (query, limit) => {
      const codes = table.suggest(query, limit).map(({ postalCode }) => postalCode);
      return codes.length <= limit && new Set(codes).size === codes.length;
    });
    fc.assert(property, { seed: 1 });
  });
});

it('takes a short name as it is typed', () => {
  expect(['Buer', 'Basel', 'Kölm'].map((name) => table.suggest(name, 1)[0]?.name)).toEqual([
    'Gelsenkirchen',
    undefined,
    'Köln',
  ]);
});
