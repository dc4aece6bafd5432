import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { GatewayError } from '../domain/errors.js';

const BYTE_ORDER_MARKS: [encoding: string, hex: string][] = [
  ['utf-32le', 'fffe0000'],
  ['utf-32be', '0000feff'],
  ['utf-8', 'efbbbf'],
  ['utf-16le', 'fffe'],
  ['utf-16be', 'feff'],
];

/**
 * Decodes text as people save it. What the bytes show (a byte-order mark, UTF-16) wins over the declared charset;
 * with neither, it is UTF-8 if it is valid as such, else Windows-1252. Throws BAD_USER_INPUT rather than replace bytes.
 */
export function decodeText(bytes: Uint8Array, declaredCharset?: string): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const encoding = evidentEncoding(buffer) ?? declaredEncoding(declaredCharset) ?? likelyEncoding(buffer);
  // Node 20 reads Windows-1252 as Latin-1, which loses dashes, quotes and the euro sign, and it knows no UTF-32.
  if (/^(windows-1252|utf-32)/.test(encoding)) return iconv.decode(buffer, encoding);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(buffer);
  } catch {
    throw new GatewayError('BAD_USER_INPUT', `The text is not valid ${encoding.toUpperCase()}.`);
  }
}

function evidentEncoding(buffer: Buffer): string | undefined {
  const start = buffer.toString('hex', 0, 4);
  const marked = BYTE_ORDER_MARKS.find(([, mark]) => start.startsWith(mark));
  if (marked) return marked[0];
  // Two Latin characters in UTF-16 leave every other byte zero.
  if (/^((?!00)..00){2}$/.test(start)) return 'utf-16le';
  if (/^(00(?!00)..){2}$/.test(start)) return 'utf-16be';
  return undefined;
}

function declaredEncoding(charset: string | undefined): string | undefined {
  if (!charset) return undefined;
  try {
    const { encoding } = new TextDecoder(charset);
    // Real UTF-16 is evident, so this label is left over from before the text was saved in another encoding.
    return encoding.startsWith('utf-16') ? undefined : encoding;
  } catch {
    const name = JSON.stringify(charset.slice(0, 40));
    throw new GatewayError('BAD_USER_INPUT', `The character encoding ${name} is not supported; use UTF-8.`);
  }
}

function likelyEncoding(buffer: Buffer): string {
  if (isUtf8(buffer)) return 'utf-8';
  // These bytes are umlauts, dashes and quotes in UTF-8, and nothing that people write in Windows-1252.
  const bytes = buffer.toString('latin1');
  if (!/\xc3[\x80-\xbf]|\xe2\x80[\x80-\xbf]/.test(bytes)) return 'windows-1252';
  const line = bytes.split(/\r\n|\r|\n/).findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
  throw new GatewayError('BAD_USER_INPUT', `The text is UTF-8, but line ${line} is not. Save it in one encoding.`);
}
