import { isUtf8 } from 'node:buffer';
import { hasCode } from '../../domain/errors.js';
import { decodeText } from '../../text/decode.js';
import { DocumentError } from './problems.js';

const DECLARATION = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([\w.:-]+)["']/;
const UNICODE = /^(utf-?(8|16.*)|unicode)$/i;

/**
 * A byte-order mark decides, else the charset of the media type, else the XML declaration, else it is UTF-8. Clients
 * add `charset=utf-8` to whatever they send, so that label gives way to a declaration if the bytes are not UTF-8.
 */
export function decodeDocument(bytes: Uint8Array, charset: string | undefined, tolerant: boolean): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const declared = DECLARATION.exec(buffer.toString('latin1', 0, 200))?.[1];
  const labels = charset && isUtf8(buffer) ? [charset] : [charset, declared];
  const legacy = labels.find((label) => label && !UNICODE.test(label));
  try {
    return decodeText(buffer, legacy ?? (tolerant ? undefined : 'utf-8'));
  } catch (error) {
    if (!hasCode(error, 'BAD_USER_INPUT')) throw error;
    if (legacy || !error.message.includes('UTF-8'))
      throw new DocumentError({ path: '', line: 1, message: error.message });
    const validPart = buffer.toString().split('\ufffd', 1).join();
    const message = 'The text is not valid UTF-8. Save it as UTF-8, or declare its encoding.';
    throw new DocumentError({ path: '', line: validPart.split(/\r\n?|\n/).length, message });
  }
}

/** Tells XML from JSON by the first character, in any encoding. */
export function detectFormat(bytes: Uint8Array): 'xml' | 'json' {
  const isPadding = (byte: number): boolean => byte <= 0x20 || byte >= 0x80;
  const first = String.fromCharCode(bytes.find((byte) => !isPadding(byte)) ?? 0);
  if (first === '<') return 'xml';
  if (first === '{' || first === '[') return 'json';
  throw new DocumentError({ path: '', line: 1, message: 'Expected a FHIR resource in XML or JSON.' });
}
