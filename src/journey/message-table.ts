import type { InputProblem } from '../client/index.js';
import type { ProblemCode } from './problem.js';

type Words = Record<'de' | 'en', [title: string, advice: string]>;
type Advice = [de: string, en: string];

const OUTAGE: Words = {
  de: [
    'Der Terminservice ist gerade nicht erreichbar',
    'Das liegt nicht an Ihrer Eingabe. Bitte versuchen Sie es gleich noch einmal. Im Notfall wählen Sie 112.',
  ],
  en: [
    'The appointment service cannot be reached right now',
    'This is not caused by what you entered. Please try again in a moment. In an emergency, call 112.',
  ],
};

export const BY_CODE: Record<ProblemCode, Words> = {
  BAD_USER_INPUT: {
    de: ['Bitte prüfen Sie Ihre Angaben', 'Eine Angabe konnten wir nicht lesen.'],
    en: ['Please check your details', 'We could not read one of them.'],
  },
  UNKNOWN_POSTAL_CODE: {
    de: ['Diese Postleitzahl kennen wir nicht', 'Prüfen Sie die Ziffern oder suchen Sie nach dem Ort.'],
    en: ['We do not know this postcode', 'Check the digits, or search for the town.'],
  },
  REFERRAL_REQUIRED: {
    de: [
      'Dafür brauchen Sie einen Vermittlungscode',
      'Sie erhalten ihn mit der Überweisung Ihrer Praxis oder unter der Telefonnummer 116117.',
    ],
    en: [
      'You need a referral code for this',
      'Your doctor gives you this “Vermittlungscode” with the referral. You can also call 116117.',
    ],
  },
  REFERRAL_NOT_FOUND: {
    de: ['Diesen Vermittlungscode kennen wir nicht', 'Bitte prüfen Sie ihn Zeichen für Zeichen.'],
    en: ['We do not know this referral code', 'Please check it character by character.'],
  },
  REFERRAL_EXPIRED: {
    de: [
      'Dieser Vermittlungscode ist abgelaufen',
      'Hausarzt, Kinderarzt, Augenarzt und Frauenarzt können Sie ohne Code suchen. Für andere Fachgebiete gibt Ihnen Ihre Praxis einen neuen.',
    ],
    en: [
      'This referral code has expired',
      'You can search for a GP, paediatrician, eye doctor or gynaecologist without a code. For other specialties, ask your doctor for a new one.',
    ],
  },
  REFERRAL_IN_USE: {
    de: ['Dieser Vermittlungscode ist schon vergeben', 'Rufen Sie die Buchung ab, um zu sehen, wofür.'],
    en: ['This referral code is already in use', 'Look up the booking to see what for.'],
  },
  NO_BOOKING: {
    de: ['Zu diesem Code gibt es keine Buchung mehr', 'Rufen Sie ihn erneut ab, um den Stand zu sehen.'],
    en: ['This code no longer has a booking', 'Look it up again to see where things stand.'],
  },
  BOOKING_CHANGED: {
    de: [
      'Zu diesem Code gehört inzwischen ein anderer Termin',
      'Wir haben nichts abgesagt. Bitte sehen Sie sich den aktuellen Termin an.',
    ],
    en: [
      'This code now belongs to another appointment',
      'We have not cancelled anything. Please look at the current appointment.',
    ],
  },
  SLOT_NOT_FOUND: {
    de: ['Dieser Termin wird nicht mehr angeboten', 'Bitte wählen Sie eine andere Uhrzeit.'],
    en: ['This appointment is no longer on offer', 'Please choose another time.'],
  },
  SLOT_TAKEN: {
    de: ['Dieser Termin wurde gerade vergeben', 'Bitte wählen Sie eine andere Uhrzeit.'],
    en: ['This appointment has just been taken', 'Please choose another time.'],
  },
  SLOT_PAST: {
    de: ['Diese Uhrzeit ist schon vorbei', 'Bitte wählen Sie eine spätere.'],
    en: ['This time has already passed', 'Please choose a later one.'],
  },
  SLOT_NOT_ELIGIBLE: {
    de: ['Dieser Termin passt nicht zu Ihrem Code', 'Suchen Sie mit dem Code, um passende zu sehen.'],
    en: ['This appointment does not fit your code', 'Search with the code to see those that do.'],
  },
  TOO_LATE_TO_CANCEL: {
    de: ['Der Termin hat schon begonnen', 'Er lässt sich nicht mehr absagen. Rufen Sie die Praxis an.'],
    en: ['The appointment has already begun', 'It can no longer be cancelled. Call the practice.'],
  },
  UNAUTHENTICATED: {
    de: ['Wir konnten Sie nicht anmelden', 'Bitte laden Sie die Seite neu oder melden Sie sich erneut an.'],
    en: ['We could not sign you in', 'Please reload the page, or sign in again.'],
  },
  FORBIDDEN: {
    de: ['Das ist hier nicht freigeschaltet', 'Bitte wenden Sie sich an den Betreiber dieser Seite.'],
    en: ['This is not enabled here', 'Please contact the operator of this site.'],
  },
  RATE_LIMITED: {
    de: ['Zu viele Anfragen', 'Bitte versuchen Sie es später erneut, oder rufen Sie die 116117 an.'],
    en: ['Too many requests', 'Please try again later, or call 116117.'],
  },
  LIMIT_EXCEEDED: {
    de: ['Diese Anfrage ist zu groß', 'Bitte kürzen Sie Ihre Eingabe oder wählen Sie weniger Filter.'],
    en: ['This request is too large', 'Please shorten what you entered, or choose fewer filters.'],
  },
  UNAVAILABLE: OUTAGE,
  UPSTREAM_UNAVAILABLE: OUTAGE,
  UPSTREAM_INVALID_RESPONSE: OUTAGE,
  INTERNAL: OUTAGE,
  NO_ANSWER: {
    de: [
      'Der Terminservice ist gerade nicht erreichbar',
      'Bitte prüfen Sie Ihre Verbindung und versuchen Sie es noch einmal. Im Notfall wählen Sie 112.',
    ],
    en: [
      'The appointment service cannot be reached right now',
      'Please check your connection and try again. In an emergency, call 112.',
    ],
  },
  UPSTREAM_REJECTED: {
    de: ['Der Terminservice hat die Anfrage abgelehnt', 'Bitte prüfen Sie Ihre Angaben und Ihren Code.'],
    en: ['The appointment service refused the request', 'Please check your details and your code.'],
  },
  SEARCH_INCOMPLETE: {
    de: [
      'Wir konnten nicht alle Termine durchsuchen',
      'Es kann trotzdem passende geben. Bitte wählen Sie einen kleineren Umkreis oder weniger Tage.',
    ],
    en: [
      'We could not search all appointments',
      'There may still be some that suit you. Please choose a smaller distance or fewer days.',
    ],
  },
  NOT_CONFIGURED: {
    de: ['Diese Benachrichtigung ist hier nicht eingerichtet', 'Bitte schauen Sie später selbst nach.'],
    en: ['This notification is not set up here', 'Please check again yourself later.'],
  },
  OUTCOME_UNKNOWN: {
    de: [
      'Wir wissen nicht, ob es geklappt hat',
      'Die Antwort ist ausgeblieben. Bitte notieren Sie Ihren Code und prüfen Sie die Buchung gleich noch einmal.',
    ],
    en: [
      'We do not know whether it worked',
      'No answer came. Please write down your code, and check the booking again in a moment.',
    ],
  },
  MAY_STILL_ARRIVE: {
    de: [
      'Ihre Buchung kann noch ankommen',
      'Bisher ist sie nicht bestätigt. Bitte notieren Sie Ihren Code und buchen Sie noch keinen anderen Termin.',
    ],
    en: [
      'Your booking may still arrive',
      'It is not confirmed so far. Please write down your code, and do not book another appointment yet.',
    ],
  },
  NOT_BOOKED: {
    de: ['Ihre Buchung ist nicht angekommen', 'Sie können jetzt noch einmal buchen.'],
    en: ['Your booking did not arrive', 'You can now book again.'],
  },
  ALREADY_BOOKED: {
    de: ['Sie haben schon einen Termin', 'Wir haben keinen weiteren gebucht.'],
    en: ['You already have an appointment', 'We have not booked another one.'],
  },
  FIRST_DETAILS_STAND: {
    de: [
      'Die Praxis hat die Angaben aus Ihrem ersten Versuch',
      'Ihre Änderung ist nicht angekommen. Bitte teilen Sie sie der Praxis mit.',
    ],
    en: ['The practice has the details from your first try', 'Your change did not reach it. Please tell the practice.'],
  },
  EITHER_DETAILS_STAND: {
    de: [
      'Die Praxis hat vielleicht die Angaben aus Ihrem ersten Versuch',
      'Falls Sie seitdem etwas geändert haben, teilen Sie es bitte der Praxis mit.',
    ],
    en: [
      'The practice may have the details from your first try',
      'If you have changed anything since, please tell the practice.',
    ],
  },
  CANCELLATION_FAILED: {
    de: [
      'Ihr Termin ist nicht abgesagt',
      'Die Absage hat nicht geklappt. Bitte versuchen Sie es noch einmal oder rufen Sie die Praxis an.',
    ],
    en: ['Your appointment is not cancelled', 'The cancellation did not work. Please try again, or call the practice.'],
  },
  CANCELLATION_UNKNOWN: {
    de: ['Wir wissen nicht, ob die Absage angekommen ist', 'Bitte rufen Sie die Buchung gleich noch einmal ab.'],
    en: ['We do not know whether the cancellation arrived', 'Please look up the booking again in a moment.'],
  },
};

/** Words for one field and reason outrank those for the reason alone. */
export const BY_REASON: Record<InputProblem, Advice> & Partial<Record<string, Advice>> = {
  REQUIRED: ['Bitte füllen Sie dieses Feld aus.', 'Please fill in this field.'],
  MALFORMED: ['Diese Angabe konnten wir nicht lesen.', 'We could not read this.'],
  NO_SUCH_DATE: ['Diesen Tag gibt es im Kalender nicht.', 'There is no such day in the calendar.'],
  IN_THE_FUTURE: ['Dieses Datum liegt in der Zukunft.', 'This date is in the future.'],
  OUT_OF_RANGE: ['Dieser Wert ist zu groß oder zu klein.', 'This value is too large or too small.'],
  CHECK_DIGIT: [
    'Die Nummer enthält einen Tippfehler. Bitte vergleichen Sie sie mit Ihrer Gesundheitskarte.',
    'The number has a typing error. Please compare it with your health card.',
  ],
  AMBIGUOUS_DATE: [
    'Dieses Datum ist nicht eindeutig. Bitte schreiben Sie es wie 31.01.1980.',
    'This date can be read in two ways. Please write it like 31.01.1980 or 31 January 1980.',
  ],
  LOOKS_LIKE_A_DATE: [
    'Das sieht aus wie ein Datum. Bitte geben Sie eine Telefonnummer an.',
    'This looks like a date. Please enter a phone number.',
  ],
  TOO_LONG: ['Diese Angabe ist zu lang.', 'This is too long.'],
  'referralCode.REQUIRED': ['Bitte geben Sie Ihren Vermittlungscode an.', 'Please enter your referral code.'],
  'referralCode.MALFORMED': [
    'Ein Vermittlungscode hat zwölf Zeichen. O, 0, I, 1, E und 3 kommen darin nie vor.',
    'A referral code has twelve characters, and never O, 0, I, 1, E or 3.',
  ],
  'postalCode.MALFORMED': ['Eine Postleitzahl hat fünf Ziffern.', 'A postcode has five digits.'],
  'specialties.REQUIRED': ['Bitte wählen Sie ein Fachgebiet.', 'Please choose a specialty.'],
  'specialties.OUT_OF_RANGE': [
    'Ihr Code gilt für ein anderes Fachgebiet. Lassen Sie das Feld leer, um damit zu suchen.',
    'Your code is for another specialty. Leave the field empty to search with it.',
  ],
  'until.OUT_OF_RANGE': [
    'Der letzte Tag darf nicht vor dem ersten liegen.',
    'The last day must not be before the first.',
  ],
  'givenName.REQUIRED': ['Bitte geben Sie Ihren Vornamen an.', 'Please enter your first name.'],
  'familyName.REQUIRED': ['Bitte geben Sie Ihren Nachnamen an.', 'Please enter your last name.'],
  'birthDate.REQUIRED': ['Bitte geben Sie Ihr Geburtsdatum an.', 'Please enter your date of birth.'],
  'birthDate.MALFORMED': [
    'Bitte schreiben Sie Ihr Geburtsdatum wie 31.01.1980.',
    'Please write your date of birth like 31.01.1980.',
  ],
  'birthDate.OUT_OF_RANGE': [
    'Dieses Datum liegt vor 1900. Bitte prüfen Sie das Jahr.',
    'This date is before 1900. Please check the year.',
  ],
  'phone.REQUIRED': [
    'Bitte geben Sie eine Telefonnummer oder eine E-Mail-Adresse an.',
    'Please enter a phone number or an email address.',
  ],
  'phone.MALFORMED': [
    'Bitte geben Sie eine Telefonnummer mit Vorwahl an.',
    'Please enter a phone number with its area code.',
  ],
  'email.MALFORMED': [
    'Bitte schreiben Sie die Adresse wie name@example.org.',
    'Please write the address like name@example.org.',
  ],
  'insuranceNumber.MALFORMED': [
    'Die Nummer auf Ihrer Karte besteht aus einem Buchstaben und neun Ziffern.',
    'The number on your card is one letter and nine digits.',
  ],
};
