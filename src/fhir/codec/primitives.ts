export interface Primitive {
  json: 'string' | 'number' | 'boolean';
  /** Completes "Expected …". */
  expected: string;
  accepts(text: string): boolean;
}

const DATE = String.raw`(?!0000)\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])`;
const PARTIAL_DATE = String.raw`(?!0000)\d{4}(?:-(?:0[1-9]|1[0-2]))?`;
const TIME = String.raw`(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?`;
const INSTANT = String.raw`${DATE}T${TIME}(?:Z|[+-](?:(?:0\d|1[0-3]):[0-5]\d|14:00))`;
const UUID = '[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}';
const LOOSE_UUID = new RegExp(`^(?:urn:uuid:)?${UUID}$`, 'i');
const LARGEST_INTEGER = 2 ** 31 - 1;

function text(expected: string, accepts: (value: string) => boolean): Primitive {
  return { json: 'string', expected, accepts };
}

function matching(expected: string, pattern: string): Primitive {
  const whole = new RegExp(`^(?:${pattern})$`);
  return text(expected, (value) => whole.test(value));
}

function dayExists(value: string): boolean {
  const day = Number(value.slice(8, 10));
  return day <= 28 || day <= new Date(Date.UTC(Number(value.slice(0, 4)), Number(value.slice(5, 7)), 0)).getUTCDate();
}

function calendar(expected: string, pattern: string): Primitive {
  const shape = matching(expected, pattern);
  return text(expected, (value) => shape.accepts(value) && dayExists(value));
}

function wholeNumber(least: number): Primitive {
  return {
    json: 'number',
    expected: `a whole number from ${least} to ${LARGEST_INTEGER}`,
    accepts: (value) => /^(?:0|-?[1-9]\d*)$/.test(value) && Number(value) >= least && Number(value) <= LARGEST_INTEGER,
  };
}

function isBase64(value: string): boolean {
  const packed = value.replace(/[ \t\r\n]/g, '');
  return packed !== '' && packed.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(packed);
}

const anyText = text('text that is not empty', (value) => value !== '');
const uri = matching('a URI without spaces', String.raw`[^ \t\r\n]+`);

export const PRIMITIVES: ReadonlyMap<string, Primitive> = new Map(
  Object.entries<Primitive>({
    string: anyText,
    markdown: anyText,
    code: text('a code without surrounding or double spaces', (value) => !/^$|^ | $| {2}|[\t\r\n]/.test(value)),
    id: matching('an id of 1 to 64 letters, digits, hyphens and dots', '[A-Za-z0-9.-]{1,64}'),
    uri,
    url: uri,
    canonical: uri,
    oid: matching('an OID such as urn:oid:1.2.3', String.raw`urn:oid:[0-2](?:\.(?:0|[1-9]\d*)){1,128}`),
    uuid: matching('urn:uuid: and a UUID in lower case', `urn:uuid:${UUID}`),
    base64Binary: text('Base64', isBase64),
    date: calendar('a date such as 2027-01-31', `${DATE}|${PARTIAL_DATE}`),
    dateTime: calendar(
      'a date, or a time with seconds and offset such as 2027-01-31T09:00:00+01:00',
      `${INSTANT}|${DATE}|${PARTIAL_DATE}`,
    ),
    instant: calendar('a time with seconds and offset such as 2027-01-31T09:00:00+01:00', INSTANT),
    time: matching('a time of day such as 09:00:00', TIME),
    boolean: { json: 'boolean', expected: 'true or false', accepts: (value) => value === 'true' || value === 'false' },
    integer: wholeNumber(-LARGEST_INTEGER - 1),
    unsignedInt: wholeNumber(0),
    positiveInt: wholeNumber(1),
    decimal: {
      json: 'number',
      expected: 'a decimal number with a point, such as 49.87',
      accepts: (value) => /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/.test(value) && Number.isFinite(Number(value)),
    },
  }),
);

export function valueOf(primitive: Primitive, spelling: string): string | number | boolean {
  if (primitive.json === 'string') return spelling;
  return primitive.json === 'number' ? Number(spelling) : spelling === 'true';
}

/** The right spelling of a value that is wrong in form only: padded with spaces, or a UUID bare or in capitals. */
export function respell(primitive: Primitive, spelling: string): string | undefined {
  const trimmed = spelling.trim();
  if (primitive.accepts(trimmed)) return trimmed;
  if (primitive !== PRIMITIVES.get('uuid') || !LOOSE_UUID.test(trimmed)) return undefined;
  return `urn:uuid:${trimmed.slice(-36).toLowerCase()}`;
}
