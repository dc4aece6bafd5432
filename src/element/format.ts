import type { Coding, PatientInput, Practice } from '../client/index.js';

type OfDate = (instant: string) => string;

/** Times are Berlin's, wherever the patient is. */
export interface Format {
  shortDay: OfDate;
  longDay: OfDate;
  date: OfDate;
  time: OfDate;
  weekday: OfDate;
  monthAndYear: OfDate;
  /** A date or an instant, as precisely as it is known. */
  moment: OfDate;
  number: (value: number, decimals: number) => string;
  name: (coding: Coding) => string;
  /** Each once. */
  names: (codings: Coding[]) => string[];
}

export function formatFor(lang: 'de' | 'en'): Format {
  const locale = lang === 'de' ? 'de-DE' : 'en-GB';
  function inBerlin(options: Intl.DateTimeFormatOptions): OfDate {
    const format = new Intl.DateTimeFormat(locale, { ...options, timeZone: 'Europe/Berlin' });
    return (instant) => format.format(new Date(instant));
  }
  const date = inBerlin({ dateStyle: 'long' });
  const dateAndTime = inBerlin({ dateStyle: 'long', timeStyle: 'short' });
  const name = ({ display, displayEn }: Coding): string => (lang === 'en' && displayEn) || display;
  return {
    shortDay: inBerlin({ weekday: 'short', day: 'numeric', month: 'short' }),
    longDay: inBerlin({ dateStyle: 'full' }),
    date,
    time: inBerlin({ timeStyle: 'short' }),
    weekday: inBerlin({ weekday: 'short' }),
    monthAndYear: inBerlin({ month: 'long', year: 'numeric' }),
    moment: (iso) =>
      iso.length < 10 ? iso.split('-').reverse().join('/') : (iso.includes('T') ? dateAndTime : date)(iso),
    number: (value, decimals) => value.toLocaleString(locale, { maximumFractionDigits: decimals }),
    name,
    names: (codings) => [...new Set(codings.map(name))],
  };
}

export function addressLine({ address }: Practice): string {
  return [address?.street, [address?.postalCode, address?.city].filter(Boolean).join(' ')].filter(Boolean).join(', ');
}

export function patientLine({ givenName, familyName, birthDate, email, phone }: PatientInput): string {
  return [`${givenName} ${familyName}`, birthDate, email, phone].filter(Boolean).join(', ');
}

/** Groups in the order of their first member. */
export function groupBy<T>(items: T[], keyOf: (item: T) => string): [T, ...T[]][] {
  const groups = new Map<string, [T, ...T[]]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return [...groups.values()];
}
