import { fold } from '../../text/fold.js';

// What a practice's own words say about a slot. A text that these lists do not explain is a doubt, so only the lists
// of harmless words decide what is offered. The words for "taken" merely tell a statement from a doubt.

const words = (text: string): string => text.split(', ').map(fold).join('|');

const FREE_WORDS = words(
  'frei, free, offen, open, verfügbar, available, buchbar, bookable, freigegeben, möglich, aktiv, active',
);
const CANCELLED_WORDS = words('storniert, abgesagt, gelöscht, verschoben, cancelled, canceled, entered in error');
const TAKEN_WORDS = words(
  'belegt, besetzt, gebucht, ausgebucht, vergeben, reserviert, vorgemerkt, beschäftigt, gesperrt, blockiert, geblockt, ' +
    'entfällt, ausgefallen, geschlossen, urlaub, pause, mittagspause, feiertag, krank, fortbildung, abwesend, busy, ' +
    'booked, taken, occupied, reserved, blocked, closed, unavailable, out of office, holiday, vacation',
);
/** These mean "taken" only as a status. */
const OTHER_STATES = words(
  'bestätigt, confirmed, vereinbart, erledigt, erschienen, nicht erschienen, inaktiv, inactive, intern, voll, full, ' +
    'weg, angefragt, requested, pending, arrived, fulfilled, noshow, mit vorbehalt, unter vorbehalt, tentative, oof, ' +
    'an anderem ort tätig, working elsewhere',
);
/** Whom a slot is for. */
const AUDIENCE_WORDS = words(
  'kasse, kassenpatient, gkv, pkv, gesetzlich, privat, privatpatient, selbstzahler, neu, neupatient, bestand, ' +
    'bestandspatient, alle, erwachsene, kinder, new, all',
);
/** What practices call their offers. */
const OFFER_NOUNS =
  '(?!telefon)\\p{L}*sprech(?:stunde|zeit)n?|(?:akut|video|online|tss|prasenz|praxis|frei|kassen|neupatienten)?termine?|' +
  words('slot, slots, zeitfenster, terminslot, terminangebot, tss, terminservice, terminservicestelle, 116117') +
  '|appointments?|consultations?|hours';
/** Words that may stand beside them. */
const NEUTRAL_WORDS = words(
  'für, und, oder, nur, auch, mit, bei, per, vor, in, im, am, der, die, das, dr, med, prof, praxis, ort, video, online, ' +
    'präsenz, akut, dringend, regulär, standard, allgemein, vormittag, nachmittag, min, minuten, uhr, raum, zimmer, ' +
    'sprechzimmer, kv, for, and, with, office, room, minutes',
);
/** Directions for patients, and a clerk's tick. */
const REMARK_WORDS = words(
  'bitte, mitbringen, karte, versichertenkarte, gesundheitskarte, egk, überweisung, vermittlungscode, befunde, ' +
    'vorbefunde, unterlagen, impfpass, medikamentenplan, nüchtern, pünktlich, früher, vorher, kommen, erscheinen, ' +
    'klingeln, eingang, hintereingang, seiteneingang, über, den, hof, etage, stock, og, eg, aufzug, barrierefrei, ' +
    'parkplatz, parkplätze, vorhanden, erstgespräch, geprüft, zugelassen, ok, please, bring, your, insurance, card, checked',
);

const AUDIENCE = `(?:${AUDIENCE_WORDS})(?:en)?`;
const FREE = new RegExp(
  `^(?:(?:termin |noch |wieder |online )?(?:${FREE_WORDS})(?: (?:fur )?${AUDIENCE})?|` +
    '(?:(?:noch )?nicht |not |un)(?:belegt|besetzt|gebucht|vergeben|booked))$',
);
const denial = (taken: string): RegExp =>
  new RegExp(`\\b(?:(?:nicht |not )(?:mehr )?(?:${FREE_WORDS})|(?<!nicht |not )(?:${taken}))\\b`);
const TAKEN = denial(`${TAKEN_WORDS}|${CANCELLED_WORDS}`);
const TAKEN_STATUS = denial(`${TAKEN_WORDS}|${CANCELLED_WORDS}|${OTHER_STATES}`);
const CANCELLED = new RegExp(`\\b(?:${CANCELLED_WORDS})\\b`);
const OFFER_NOUN = new RegExp(`^(?:${OFFER_NOUNS})$`, 'u');
const FREE_WORD = new RegExp(`^(?:${FREE_WORDS})(?:e[rs]?)?$`);
const NEUTRAL = new RegExp(`^(?:${NEUTRAL_WORDS}|${AUDIENCE}|\\d{1,3})$`);
const REMARK = new RegExp(`^(?:${REMARK_WORDS})$`);
/** Question marks, crosses and the like, which `fold` drops. */
const SIGNS = /[?\p{So}×]/u;

export const saysFree = (text: string): boolean => FREE.test(fold(text)) && !SIGNS.test(text);
export const saysTaken = (text: string): boolean => TAKEN.test(fold(text));
export const isTakenStatus = (text: string): boolean => TAKEN_STATUS.test(fold(text));
export const saysCancelled = (text: string): boolean => CANCELLED.test(fold(text));

/** An event's subject that names an offer and nothing else. `own` is what the row calls its doctor, specialty and kind. */
export function isPlainOffer(subject: string, own: string): boolean {
  if (saysFree(subject)) return true;
  const all = fold(subject).split(' ');
  return all.some((word) => OFFER_NOUN.test(word)) && !all.includes('privat') && isExplained(subject, own, false);
}

/** A remark that holds nothing but words about the offer and directions for patients. */
export function isPlainRemark(remark: string, own = ''): boolean {
  return saysFree(remark) || isExplained(remark, own, true);
}

function isExplained(text: string, own: string, isRemark: boolean): boolean {
  const [all, ownWords] = [fold(text).split(' '), fold(own).split(' ')];
  const namesOffer = all.some((word) => OFFER_NOUN.test(word));
  // Without a word for the offer, "Dr. Linde frei" is her day off, and "Linde" may be a patient.
  const isKnown = (word: string): boolean =>
    NEUTRAL.test(word) ||
    (isRemark && REMARK.test(word)) ||
    (namesOffer && (OFFER_NOUN.test(word) || FREE_WORD.test(word) || ownWords.includes(word)));
  return !SIGNS.test(text) && all[0] !== '' && all.every(isKnown);
}
