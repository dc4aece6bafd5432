import type { BundleLink } from 'fhir/r4.js';
import { badInput } from '../../domain/errors.js';
import type { Cursor, PracticeQuery, PracticeResult, RecordType, View } from '../../domain/practice-query.js';
import { APPOINTMENT_STATUSES, isAnr, isBsnr, SLOT_STATUSES } from '../../domain/practice-records.js';
import { parseReferralCode } from '../../domain/referral-code.js';
import { MAX_LIST_LENGTH } from '../../domain/search.js';
import { REFERRAL_CODE_SYSTEM } from '../dritte/codes.js';
import type { Wire } from '../wire.js';
import { DEFAULT_COUNT, type FilterKey, FILTERS, MAX_COUNT } from './search-parameters.js';
import { readTimeBounds, restorePlus } from './time-bounds.js';

/** Links end up in logs, so they name an appointment that has the referral code instead of the code. */
const CODE_OF = 'as-appointment:';
const MAX_BSNRS = 1000;

export interface SearchRequest {
  query: PracticeQuery;
  /** The `self` link and, unless this is the last page, the `next` link. */
  links(url: string, result: PracticeResult): BundleLink[];
}

/** A parameter that does not apply to this type, or has no value, is dropped and appears in no link. */
export function readSearchRequest(form: URLSearchParams, type: RecordType, view: View, wire: Wire): SearchRequest {
  const names = wire.tvs.searchParameters;
  const given = (key: keyof typeof names): Given => new Given(names[key], form.getAll(names[key]));
  const filter = (key: FilterKey): Given => (FILTERS[type].includes(key) ? given(key) : new Given(names[key], []));

  const statuses: readonly string[] = type === 'Slot' ? SLOT_STATUSES : APPOINTMENT_STATUSES;
  const time = filter(type === 'Provenance' ? 'recorded' : 'start');
  const times = time.values.map(restorePlus);
  if (times.length > MAX_LIST_LENGTH) throw time.expected(`${MAX_LIST_LENGTH} values at most`);
  const query: PracticeQuery = {
    type,
    view,
    bsnrs: filter('bsnr').list(isBsnr, 'BSNRs of nine digits', MAX_BSNRS),
    ids: filter('id').list((id) => /^[a-z\d.-]{1,64}$/.test(id), 'ids'),
    anrs: filter('anr').list(isAnr, 'ANRs of seven or nine digits'),
    statuses: filter('status').list((status) => statuses.includes(status), statuses.join(', ')),
    ...readTimeBounds(times, time.name),
    referral: readReferral(filter('referralCode')),
    count: Math.min(given('count').number(0) ?? DEFAULT_COUNT, MAX_COUNT),
    page: given('page').number(1) ?? 1,
    after: readCursor(given('after')),
  };

  function links(url: string, { bsnrs, matches, next }: PracticeResult): BundleLink[] {
    const link = (relation: string, page: number, cursor: Cursor | null): BundleLink => {
      const applied = [
        [names.bsnr, bsnrs.length > MAX_BSNRS ? undefined : bsnrs.join()],
        [names.id, query.ids?.join()],
        [names.anr, query.anrs?.join()],
        [names.status, query.statuses?.join()],
        ...times.map((value) => [time.name, value]),
        [names.referralCode, query.referral && `${CODE_OF}${matches.Appointment?.[0]?.id ?? 'none'}`],
        ['_format', /xml|json/.exec(form.get('_format')?.toLowerCase() ?? '')?.[0]],
        [names.count, String(query.count)],
        [names.page, String(page)],
        [names.after, cursor && `${cursor.at}_${cursor.key}`],
      ];
      const pairs = applied.flatMap(([name, value]) => (name && value ? `${escape(name)}=${escape(value)}` : []));
      return { relation, url: `${url}?${pairs.join('&')}` };
    };
    return [link('self', query.page, query.after), ...(next ? [link('next', query.page + 1, next)] : [])];
  }
  return { query, links };
}

/** The values sent for one parameter. Errors repeat none, since any could be a referral code in the wrong place. */
class Given {
  readonly values: string[];

  constructor(
    readonly name: string,
    sent: string[],
  ) {
    this.values = [...new Set(sent.map((value) => value.trim()).filter(Boolean))];
  }

  expected(what: string): Error {
    return badInput(this.name, `The search parameter "${this.name}" takes ${what}.`);
  }

  single(): string | undefined {
    if (this.values.length > 1) throw this.expected('one value, or one list with commas; do not repeat it');
    return this.values[0];
  }

  /** A token's system, before a bar, and a reference's `urn:uuid:` say nothing that the parameter does not. */
  list(isValid: (item: string) => boolean, what: string, most = MAX_LIST_LENGTH): string[] | null {
    const items = this.single()
      ?.split(',')
      .map((item) =>
        item
          .slice(item.lastIndexOf('|') + 1)
          .trim()
          .toLowerCase()
          .replace(/^urn:uuid:/, ''),
      );
    if (items && items.length > most) throw this.expected(`${most} values at most`);
    if (items && !items.every(isValid)) throw this.expected(`${what}, separated by commas`);
    return items ? [...new Set(items)] : null;
  }

  number(least: number): number | undefined {
    const text = this.single();
    if (text === undefined) return undefined;
    if (/^\d{1,9}$/.test(text) && Number(text) >= least) return Number(text);
    throw this.expected(`a whole number from ${least}, of nine digits at most`);
  }
}

function readReferral(given: Given): PracticeQuery['referral'] {
  const text = given.single();
  if (text === undefined) return null;
  if (text.startsWith(CODE_OF)) return { appointmentId: text.slice(CODE_OF.length) };
  const [code = '', system] = text.split('|').reverse();
  if (system && system !== REFERRAL_CODE_SYSTEM) throw given.expected(`a code in the system ${REFERRAL_CODE_SYSTEM}`);
  return { code: parseReferralCode(code, given.name) };
}

function readCursor(given: Given): Cursor | null {
  const text = given.single();
  if (text === undefined) return null;
  const [, at, key] = /^(-?\d{1,15})_([\da-f-]{1,36})$/.exec(text) ?? [];
  if (!at || !key) throw given.expected('the value from a next link');
  return { at: Number(at), key };
}

/** Colons and commas are legal in a query, and links read better with them. */
function escape(text: string): string {
  return encodeURIComponent(text).replaceAll('%3A', ':').replaceAll('%2C', ',');
}
