import { fold } from '../text/fold.js';

// How places are written. All tables here are in the spelling of `fold`.

const LINKING =
  /^(?:a|am|an|auf|b|beim?|d|de[mnr]|i|im|in|o|ob|v|vor|unter|uber|on|upon|the|near|kr|krs|kreis|lkr?|landkreis|ot)$/;
const TITLE =
  /^(?:freie (?:und )?)?(?:(?:hanse|luther|landeshaupt|bundes|universitats|kreis)?stadt|gemeinde|markt|(?:ostsee|nordsee|see)(?:heil)?bad|kurort|insel|city of) /;
const QUALIFIER = /\s*[(/,]| - | (?:a[mn]|auf|bei|i[mn]|ob|vor|unter|über) | [abiov][. ]/;

const ABBREVIATIONS = new Map(
  Object.entries({
    st: 'sankt saint',
    oberpfalz: 'opf oberpf obpf',
    oberfranken: 'ofr oberfr',
    mittelfranken: 'mfr mittelfr',
    unterfranken: 'ufr unterfr',
    oberbayern: 'ob obb oberbay',
    niederbayern: 'nb ndb niederbay',
    oberlausitz: 'ol',
    bayern: 'bay',
    erzgebirge: 'erzgeb',
    vogtland: 'vogtl',
    westfalen: 'westf westphalia',
    thuringen: 'thur',
    wurttemberg: 'wurtt',
    rheinland: 'rhld rheinl',
    mecklenburg: 'meckl',
    oldenburg: 'oldb',
    holstein: 'holst',
    sachsen: 'sachs',
    heiligen: 'hl',
    hann: 'hannoversch',
    rhein: 'rhine',
    donau: 'danube',
  }).flatMap(([word, forms]) => forms.split(' ').map((form) => [form, word])),
);

/** English names, and short ones in everyday use. */
export const OTHER_NAMES: Partial<Record<string, string[]>> = {
  München: ['Munich'],
  Köln: ['Cologne'],
  Nürnberg: ['Nuremberg', 'Nbg'],
  Hannover: ['Hanover'],
  Braunschweig: ['Brunswick'],
  Konstanz: ['Constance'],
  Hameln: ['Hamelin'],
  Aachen: ['Aix-la-Chapelle'],
  Regensburg: ['Ratisbon'],
  Koblenz: ['Coblenz'],
  Trier: ['Treves'],
  Kleve: ['Cleves'],
  Helgoland: ['Heligoland'],
  Hamburg: ['HH'],
  Mönchengladbach: ["M'gladbach"],
  'Frankfurt am Main': ['Ffm'],
};

const STATES = Object.entries({
  ST: 'sachsen anhalt|saxony anhalt|lsa',
  NI: 'niedersachsen|lower saxony|nds',
  SN: '(?:freistaat )?sachsen|saxony',
  BW: 'baden wurtt(?:emberg)?|wurttemberg|bawu',
  BY: '(?:freistaat )?bayern|bavaria',
  BE: 'berlin',
  BB: 'brandenburg',
  HB: 'bremen',
  HH: 'hamburg',
  HE: 'hessen?',
  MV: 'mecklenburg (?:vorpommern|western pomerania)|mecklenburg|vorpommern|m v',
  NW: 'nordrhein westfalen|north rhine westphalia|nrw|westfalen',
  RP: 'rheinland pfalz|rhineland palatinate|rlp',
  SL: 'saarland',
  SH: 'schleswig holstein|holstein',
  TH: '(?:freistaat )?thuringen|thuringia',
}).map(([state, names]) => ({ state, behind: new RegExp(` (?:in )?(?:${names}|${state.toLowerCase()})$`) }));

const GERMANY = / (?:in )?(?:(?:bundesrepublik )?deutschland|germany|allemagne|almanya|brd)$/;
const ABROAD =
  / (?:osterreich|austria|schweiz|switzerland|frankreich|france|polen|poland|niederlande|netherlands|usa)$/;

/** The folded words of a query, without a country behind them. */
export function phraseOf(query: string): string {
  return fold(query.replace(/(?:[,(] ?DE?| DE|[,( ](?:DEU|GER))\)?\s*$/, '').replace(/, ?de\s*$/, '')).replace(
    GERMANY,
    '',
  );
}

export function isAbroad(phrase: string): boolean {
  return ABROAD.test(phrase);
}

/** One form for `Weiden i.d.OPf.`, `Weiden (Oberpfalz)` and `Weiden in der Oberpfalz`, once they are folded. */
export function coreOf(phrase: string): string {
  const words = phrase
    .replace(TITLE, '')
    .replace(/ o l\b/, ' ol')
    .split(' ');
  return words
    .filter((word, index) => index === 0 || index === words.length - 1 || !LINKING.test(word))
    .map((word, index) => (index > 0 || words.length > 1 ? ABBREVIATIONS.get(word) : word) ?? word)
    .join(' ');
}

/** `frankfurt` for `frankfurt an der`, which is typed on the way to a river. */
export function withoutLastLink(phrase: string): string {
  return phrase.replace(/ (?:a[mn]?|i[mn]?|ob|bei|vor|auf|unter)(?: d(?:e[mnr]?)?)?$/, '');
}

/** The short name: `Frankfurt` for `Frankfurt (Oder)` and `Frankfurt am Main`. */
export function shortNameOf(name: string): string {
  return name.split(QUALIFIER)[0] ?? name;
}

export function splitState(phrase: string): { place: string; state?: string } {
  const found = STATES.find(({ behind }) => behind.test(phrase));
  return found ? { place: phrase.replace(found.behind, ''), state: found.state } : { place: phrase };
}

/** `Brsg` stands for Breisgau: the same first letter, and the others in order. */
export function abbreviates(short: string, word: string): boolean {
  let at = 0;
  for (const letter of word) if (letter === short[at]) at++;
  return short[0] === word[0] && at === short.length;
}
