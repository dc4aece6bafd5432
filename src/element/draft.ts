import { useLayoutEffect, useState } from 'preact/hooks';
import type { AppointmentKind } from '../client/index.js';
import type { Search } from '../journey/index.js';
import type { Typed } from './combobox.js';
import type { Host } from './context.js';

export const DEFAULT_RADIUS_KM = { PRESENCE: 20, VIDEO: null };
export const RADII_KM: Record<AppointmentKind, number[]> = {
  PRESENCE: [5, 10, 20, 50, 100, 150],
  VIDEO: [25, 50, 100, 250, 1000],
};

export type Filters = Omit<Search, 'kind' | 'postalCode' | 'radiusKm' | 'specialty' | 'referralCode' | 'day'>;

/** What the search form holds. */
export interface Draft {
  kind: AppointmentKind;
  withCode: boolean;
  code: string;
  specialty: Typed;
  place: Typed;
  radiusKm: number | null;
  filters: Filters;
}

export interface DraftForm {
  draft: Draft;
  /** The form no longer says what was searched for, so the list must not be shown under it. */
  isChanged: boolean;
  edit: (changes: Partial<Draft>) => void;
}

/** The form shows the journey's search, and on top of it what the patient has changed since. */
export function useDraft(host: Host, search: Search | null): DraftForm {
  const [edits, setEdits] = useState<{ of: Search | null; changes: Partial<Draft> }>({ of: null, changes: {} });
  const base = draftOf(search ?? { kind: 'PRESENCE', postalCode: host.postalCode ?? '', specialty: host.specialty });
  const draft = { ...base, ...(edits.of === search && edits.changes) };
  const edit: DraftForm['edit'] = (changes) =>
    setEdits((before) => ({ of: search, changes: { ...(before.of === search && before.changes), ...changes } }));

  // Otherwise what was typed for the first search, even a code, would come back when the patient erases the search.
  useLayoutEffect(() => edit({}), [search]);
  // It fills the form and never searches: the first search starts the code's period.
  const { ready } = host.journey.getSnapshot();
  useLayoutEffect(() => host.handedCode && edit({ withCode: true, ...host.handedCode }), [host.handedCode, ready]);
  return { draft, isChanged: search !== null && meaningOf(draft) !== meaningOf(base), edit };
}

function draftOf({ kind, postalCode, radiusKm, specialty, referralCode, ...filters }: Search): Draft {
  delete filters.day;
  return {
    kind,
    withCode: Boolean(referralCode),
    code: referralCode ?? '',
    specialty: { value: specialty ?? null, text: '' },
    place: { value: postalCode || null, text: '' },
    radiusKm: radiusKm ?? DEFAULT_RADIUS_KM[kind],
    filters,
  };
}

function meaningOf({ kind, withCode, code, specialty, place, radiusKm, filters }: Draft): string {
  const set = Object.entries(filters).filter(([, value]) => value?.length);
  const typed = [specialty, place].map(({ value, text }) => value ?? text);
  return JSON.stringify([kind, withCode && code.replace(/\W/g, '').toUpperCase(), typed, radiusKm, set.sort()]);
}
