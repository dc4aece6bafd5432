import { fold } from '../text/fold.js';

const LETTERS = [...'abcdefghijklmnopqrstuvwxyz'];

let germanNames: Intl.DisplayNames | undefined;
let tagsByName: Map<string, string> | undefined;

/** The canonical form of a BCP 47 tag such as `en` or `pt-BR`; undefined if it names no language. */
export function languageTag(text: string): string | undefined {
  if (!/^[a-z]{2,3}(-[a-z\d]{2,8}){0,3}$/i.test(text)) return undefined;
  try {
    const [tag] = Intl.getCanonicalLocales(text);
    return tag && languageName(tag) ? tag : undefined;
  } catch {
    return undefined;
  }
}

export function languageName(tag: string): string | undefined {
  germanNames ??= new Intl.DisplayNames('de', { type: 'language', fallback: 'none' });
  try {
    return germanNames.of(tag);
  } catch {
    return undefined;
  }
}

/** The two-letter tag of a language named in German or English. */
export function languageTagByName(name: string): string | undefined {
  if (!tagsByName) {
    const english = new Intl.DisplayNames('en', { type: 'language' });
    const tags = LETTERS.flatMap((first) => LETTERS.flatMap((second) => languageTag(first + second) ?? []));
    tagsByName = new Map(
      tags.flatMap((tag) => [english.of(tag), languageName(tag)].map((known) => [fold(known ?? tag), tag] as const)),
    );
  }
  return tagsByName.get(fold(name));
}
