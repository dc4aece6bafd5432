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
    'bestandspatient, alle, erwachsene, senioren, jugendliche, kinder, new, all',
);
/** What a slot is for. Alone, such a word may as well be the reason for a patient's visit. */
const SERVICE_WORDS = words(
  'vorsorge, kontrolle, kontroll, impfung, impf, routine, beratung, untersuchung, behandlung, erstgespräch, erst, folge, ' +
    'erstvorstellung, wiedervorstellung, check, up, checkup, ultraschall, ekg, labor, blutabnahme, hausarzt, facharzt',
);
/** What practices call their offers. */
const OFFER_NOUNS =
  '(?!telefon|privat|mitarbeiter|lehrer)\\p{L}*sprech(?:stunde|zeit)n?|' +
  '(?:akut|video|online|tss|prasenz|praxis|frei|kassen|neupatienten|dringlichkeits|vermittlungs)termine?|' +
  'slots?|zeitfenster|terminslot|terminangebot|tss|e?terminservice(?:stelle)?|116117|kontingent|kapazitat|' +
  'consultations?|hours';
/** Words that may stand beside them. */
const NEUTRAL_WORDS = words(
  'für, und, oder, nur, auch, mit, bei, per, vor, nach, in, im, am, an, der, die, das, dem, den, frau, herr, dr, med, prof, praxis, ' +
    'ort, video, online, präsenz, akut, dringend, regulär, standard, allgemein, vormittag, vormittags, nachmittag, ' +
    'nachmittags, montag, dienstag, mittwoch, donnerstag, freitag, samstag, min, minuten, uhr, raum, zimmer, ' +
    'sprechzimmer, kv, neue, patienten, vereinbarung, for, and, with, office, room, minutes, morning, afternoon, patients',
);
/** Directions for patients, and what a clerk notes about a doctor. */
const REMARK_WORDS = words(
  'bitte, mitbringen, karte, versichertenkarte, gesundheitskarte, egk, überweisung, vermittlungscode, befunde, ' +
    'vorbefunde, unterlagen, impfpass, medikamentenplan, nüchtern, pünktlich, früher, vorher, kommen, erscheinen, ' +
    'klingeln, eingang, hintereingang, seiteneingang, zugang, über, hinter, haus, hof, etage, stock, og, eg, erdgeschoss, ' +
    'aufzug, barrierefrei, rollstuhlgerecht, parkplatz, parkplätze, vorhanden, erforderlich, maskenpflicht, wartezeit, ' +
    'erstgespräch, geprüft, zugelassen, vertragsarzt, angestellt, ok, checked',
);
/** A request to patients, in which any words may name what to bring or where to go. */
const REQUEST =
  /^(?:bitte (?:.* )?(?:mitbringen|bereithalten|tragen|kommen|erscheinen|klingeln|melden|benutzen|nutzen|ausfullen)|bitte (?:bringen|kommen|erscheinen|melden|tragen) sie .*|(?:der )?(?:video ?)?link (?:kommt|folgt) .*|please (?:bring|arrive|wear) .*)$/;
/** Speaks against a slot even in a text that would otherwise pass, and also within a longer word. */
const WARNING =
  /urlaub|ferien|abwesen|ausfall|fallt|kongress|(?<!befund)besprechung|teamsitzung|meeting|vertretung|hausbesuch|sperr|storn|\b(?:nicht|kein\w*|not|zu$)\b/;

const AUDIENCE = `(?:${AUDIENCE_WORDS})(?:en)?`;
const ONLY_AUDIENCE = new RegExp(`^(?:nur )?(?:${AUDIENCE}(?: und| oder)?(?: |$))+$`);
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
const NEUTRAL = new RegExp(`^(?:${NEUTRAL_WORDS}|${REMARK_WORDS}|${AUDIENCE}|\\d{1,3})$`);
const SERVICE = new RegExp(`^(?:${SERVICE_WORDS})(?:termine?)?$`);
/** Anybody's appointment is called so. It is an offer only beside a word for one, or with nothing but its kind. */
const APPOINTMENT = /^(?:termine?|appointments?)$/;
const BARE_APPOINTMENT =
  /^(?:(?:video|online|akut|prasenz) )?(?:termin|appointment)(?: \d\d?(?: min\w*)?| video| vor ort)?$/;
const PERSON = /\b(?:frau|herrn?)\b(?! dr | prof )/;
/** Question marks, crosses and the like, which `fold` drops. */
const SIGNS = /[?\p{So}×]/u;

export const saysFree = (text: string): boolean => FREE.test(fold(text)) && !SIGNS.test(text);
export const saysTaken = (text: string): boolean => TAKEN.test(fold(text));
export const isTakenStatus = (text: string): boolean => TAKEN_STATUS.test(fold(text));
export const saysCancelled = (text: string): boolean => CANCELLED.test(fold(text));
export const isAudience = (text: string): boolean => ONLY_AUDIENCE.test(fold(text));
export const warns = (text: string): boolean => WARNING.test(fold(text)) || saysTaken(text) || text.includes('?');

/** An event's subject that names an offer and nothing else. `own` is what the row calls its doctor, specialty and kind. */
export function isPlainOffer(subject: string, own: string): boolean {
  const all = fold(subject).split(' ');
  return saysFree(subject) || (namesOffer(all) && !all.includes('privat') && isPlainRemark(subject, own));
}

/** A text that holds nothing but words about the offer and directions for patients. */
export function isPlainRemark(text: string, own = '', mayNameService = false): boolean {
  if (saysFree(text)) return true;
  if (fold(text) === '' || SIGNS.test(text) || warns(text) || PERSON.test(fold(text))) return false;
  const clauses = text.split(/[,;:()!\n]| [-–] |(?<=\p{L}{5})\. /u).map(fold);
  const all = clauses.flatMap((clause) => (clause === '' || REQUEST.test(clause) ? [] : clause.split(' ')));
  const [isOffer, ownWords] = [namesOffer(all), fold(own).split(' ')];
  // Without a word for the offer, "Dr. Linde frei" is her day off, and "Linde" may be a patient.
  return all.every(
    (word) =>
      NEUTRAL.test(word) ||
      ((isOffer || mayNameService) && SERVICE.test(word)) ||
      (isOffer && (ownWords.includes(word) || [OFFER_NOUN, APPOINTMENT, FREE_WORD].some((form) => form.test(word)))),
  );
}

function namesOffer(all: string[]): boolean {
  const isFree = all.some((word) => FREE_WORD.test(word));
  const isNoun = (word: string): boolean =>
    OFFER_NOUN.test(word) || (isFree && (SERVICE.test(word) || APPOINTMENT.test(word)));
  return all.some(isNoun) || BARE_APPOINTMENT.test(all.join(' '));
}
