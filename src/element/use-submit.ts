import { useRef, useState } from 'preact/hooks';
import type { Problem } from '../journey/index.js';
import { problemOf } from '../journey/problem.js';
import { useFinder, type Finder } from './context.js';
import type { Draft, DraftForm } from './draft.js';
import { asksForDentist, specialtyChoices, townsNamed } from './suggestions.js';
import type { TextKey } from './texts.js';

export interface FormProblems {
  specialty?: TextKey;
  place?: TextKey;
  code?: Problem;
  outage?: Problem;
}

export interface SearchForm extends DraftForm {
  problems: FormProblems;
  setProblems: (problems: FormProblems) => void;
  /** Searches for what the form holds, with these changes. */
  submit: (changes?: Partial<Draft>, day?: string | null) => void;
}

/** Turns what was typed into a search. That takes look-ups, and a slow one must not beat a newer search. */
export function useSubmit(form: DraftForm): SearchForm {
  const finder = useFinder();
  const [problems, setProblems] = useState<FormProblems>({});
  const latest = useRef<object>(null);

  async function submit(draft: Draft, day?: string | null): Promise<void> {
    const mine = (latest.current = {});
    try {
      const [place, specialty] = await Promise.all([placeOf(finder, draft), specialtyOf(finder, draft)]);
      if (latest.current !== mine) return;
      const { kind, radiusKm, withCode, code, filters } = draft;
      const lacksCode = withCode && !code.trim();
      setProblems({
        place: place.problem,
        specialty: specialty.problem,
        code: lacksCode ? { code: 'BAD_USER_INPUT', field: 'referralCode', reason: 'REQUIRED' } : undefined,
      });
      if (!place.value || specialty.problem || lacksCode) return;
      const referralCode = withCode ? code : null;
      const asked = { kind, radiusKm, referralCode, day, postalCode: place.value, specialty: specialty.value };
      await finder.journey.search({ ...filters, ...asked });
    } catch (error) {
      if (latest.current === mine) setProblems({ outage: problemOf(error) });
    }
  }

  return {
    ...form,
    problems,
    setProblems,
    edit(changes) {
      latest.current = null;
      setProblems({});
      form.edit(changes);
    },
    submit(changes = {}, day) {
      form.edit(changes);
      void submit({ ...form.draft, ...changes }, day);
    },
  };
}

type Reading = { value?: string; problem?: TextKey };

async function placeOf({ journey }: Finder, { place: { value, text } }: Draft): Promise<Reading> {
  const postalCode = value ?? /\b\d{4,5}\b/.exec(text)?.[0];
  if (postalCode) return { value: postalCode };
  if (!text.trim()) return { problem: 'placeMissing' };
  const [town, other] = await townsNamed(journey.client, text);
  return town && !other ? { value: town.postalCode } : { problem: town ? 'placeAmbiguous' : 'placeUnknown' };
}

async function specialtyOf(finder: Finder, { specialty: { value, text }, withCode }: Draft): Promise<Reading> {
  if (value) return { value };
  if (!text.trim()) return withCode ? {} : { problem: 'specialtyUnknown' };
  const [best] = await specialtyChoices(finder, text);
  return best ? { value: best.value } : { problem: asksForDentist(text) ? 'noDentists' : 'specialtyUnknown' };
}
