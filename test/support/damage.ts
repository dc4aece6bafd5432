import fc from 'fast-check';

const PIECES = [...';,"\t\r\n\0-.|=0', '', '\ud800', 'ä', '1e999', '9'.repeat(30), '__proto__', '29.02.2027', '<'];

/** The text with a few stretches overwritten, for fuzzing a parser past its first checks. */
export function damaged(text: string) {
  const edit = fc.tuple(fc.nat(text.length), fc.nat(6), fc.constantFrom(...PIECES));
  return fc
    .array(fc.noBias(edit), { minLength: 1, maxLength: 4 })
    .map((edits) => edits.reduce((it, [at, length, piece]) => it.slice(0, at) + piece + it.slice(at + length), text));
}
