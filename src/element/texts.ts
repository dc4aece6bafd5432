import { messageFor, type Message, type Problem } from '../journey/index.js';
import { TEXTS } from './text-table.js';

export type TextKey = keyof typeof TEXTS;

/** A message of the journey has two keys, such as `SLOT_TAKEN.title` and `SLOT_TAKEN.advice`. */
export type Texts = Partial<Record<TextKey | `${string}.${'title' | 'advice'}`, string>>;

export interface Words {
  /** Fills each `{name}` in the text from `values`. */
  t: (key: TextKey, values?: Record<string, string | number>) => string;
  message: (problem: Problem) => Message;
}

export function wordsFor(lang: 'de' | 'en', own: Texts | null = {}): Words {
  return {
    t: (key, values = {}) =>
      (own?.[key] ?? TEXTS[key][lang === 'de' ? 0 : 1]).replace(/\{(\w+)\}/g, (whole, name: string) =>
        String(values[name] ?? whole),
      ),
    message(problem) {
      const { key, title, advice } = messageFor(problem, lang);
      return { key, title: own?.[`${key}.title`] ?? title, advice: own?.[`${key}.advice`] ?? advice };
    },
  };
}
