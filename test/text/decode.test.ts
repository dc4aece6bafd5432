import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { decodeText } from '../../src/text/decode.js';
import { fold, quote } from '../../src/text/fold.js';

const TEXT = 'Straße – „Müller“ 5 €';

describe('decodeText', () => {
  it.each(['utf-8', 'utf-16le', 'utf-16be', 'utf-32le', 'utf-32be'])('reads %s with a byte-order mark', (encoding) => {
    expect(decodeText(iconv.encode(TEXT, encoding, { addBOM: true }), 'iso-8859-1')).toBe(TEXT);
  });

  it.each(['utf-8', 'utf-16le', 'utf-16be', 'windows-1252'])('recognises %s without a mark or a label', (encoding) => {
    expect(decodeText(iconv.encode(TEXT, encoding))).toBe(TEXT);
  });

  it('follows a declared charset', () => {
    expect(decodeText(Uint8Array.of(0xa4), 'ISO-8859-15')).toBe('€');
  });

  it('passes over a UTF-16 label on bytes that are not UTF-16', () => {
    expect(decodeText(Buffer.from(TEXT), 'UTF-16')).toBe(TEXT);
  });

  it('refuses bytes that break their declared encoding, and an unknown charset', () => {
    expect(() => decodeText(Uint8Array.of(0x4d, 0xfc), 'utf-8')).toThrow('not valid UTF-8');
    expect(() => decodeText(Uint8Array.of(0x4d), 'klingon')).toThrow('"klingon" is not supported');
  });

  it('refuses a mix of UTF-8 and Windows-1252 rather than garble one of them', () => {
    const mixed = Buffer.concat([Buffer.from('Müller\n'), Buffer.from('Söhne', 'latin1')]);
    expect(() => decodeText(mixed)).toThrow('line 2 is not');
  });

  it('gives text or BAD_USER_INPUT for any bytes', () => {
    const charsets = fc.constantFrom(undefined, 'utf-8', 'latin1', 'utf-16', 'shift_jis', 'replacement', '\0');
    const property = fc.property(fc.uint8Array(), charsets, (bytes, charset) => {
      try {
        return typeof decodeText(bytes, charset) === 'string';
      } catch (error) {
        return error.code === 'BAD_USER_INPUT';
      }
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });
});

describe('fold', () => {
  it('spells a word one way however it is typed', () => {
    expect(new Set(['München', 'MUENCHEN', ' munchen ', 'Mu\u0308nchen'].map(fold)).size).toBe(1);
    expect(fold('Gießen (Lahn)')).toBe(fold('giessen-lahn'));
    expect(fold('Münster')).not.toBe(fold('München'));
  });
});

describe('quote', () => {
  it('keeps terminal escapes and long text out of a message', () => {
    expect(quote('a\u001b[2J\nb')).toBe('"a\ufffd[2J\ufffdb"');
    expect(quote('x'.repeat(1000))).toHaveLength(63);
  });
});
