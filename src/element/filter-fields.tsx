import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Coding, Weekday } from '../client/index.js';
import type { Problem } from '../journey/index.js';
import { problemOf } from '../journey/problem.js';
import { useFinder } from './context.js';
import type { Filters } from './draft.js';
import { Checkboxes, SelectField, TextField } from './fields.js';
import { Failure } from './notice.js';

export const WEEKDAYS: Weekday[] = ['MONDAY', 'TUESDAY', 'WEDNESDAY', 'THURSDAY', 'FRIDAY', 'SATURDAY', 'SUNDAY'];
const TIMES = { '-': 'allDay', '-11:59': 'mornings', '12:00-': 'fromNoon', '16:00-': 'fromFour' } as const;

export function FilterFields({ filters, onChange }: { filters: Filters; onChange: (filters: Filters) => void }): VNode {
  const { t, format, journey } = useFinder();
  const set = (changes: Partial<Filters>): void => onChange({ ...filters, ...changes });
  const { from, until, notBefore, notAfter, weekdays, languages, accessibility } = filters;
  const active = [from ?? until, notBefore ?? notAfter, weekdays?.[0], languages?.[0], ...(accessibility ?? [])];
  const count = active.filter(Boolean).length;
  const [lists, setLists] = useState<{ languages?: Coding[]; features?: Coding[]; problem?: Problem }>({});
  const loadLists = (): Promise<void> =>
    Promise.all([journey.client.languages(), journey.client.accessibilityFeatures()]).then(
      ([languages, features]) => setLists({ languages, features }),
      (error: unknown) => setLists({ problem: problemOf(error) }),
    );
  const optionsOf = (codings: Coding[] = []): [string, string][] =>
    codings
      .map((coding): [string, string] => [coding.token, format.name(coding)])
      .sort(([, a], [, b]) => a.localeCompare(b));
  return (
    <details class="filters" onToggle={(event) => event.currentTarget.open && !lists.languages && void loadLists()}>
      <summary>{t(count > 0 ? 'filtersActive' : 'filters', { count })}</summary>
      <div class="row">
        <TextField
          label={t('from')}
          type="date"
          value={from ?? ''}
          onInput={(day) => set({ from: day || undefined })}
        />
        <TextField
          label={t('until')}
          type="date"
          value={until ?? ''}
          onInput={(day) => set({ until: day || undefined })}
        />
        <SelectField
          label={t('timeOfDay')}
          value={`${notBefore ?? ''}-${notAfter ?? ''}`}
          options={Object.entries(TIMES).map(([range, key]) => [range, t(key)])}
          onChange={(range) => {
            const [earliest, latest] = range.split('-');
            set({ notBefore: earliest || undefined, notAfter: latest || undefined });
          }}
        />
        <SelectField
          label={t('language')}
          value={languages?.[0] ?? ''}
          options={[['', t('noLanguage')], ...optionsOf(lists.languages)]}
          onChange={(language) => set({ languages: language ? [language] : [] })}
        />
      </div>
      <div class="groups">
        <Checkboxes
          label={t('weekdays')}
          values={weekdays ?? []}
          // The first of January 2024 was a Monday.
          options={WEEKDAYS.map((day, index) => [day, format.weekday(`2024-01-0${index + 1}`)])}
          onChange={(days) => set({ weekdays: days as Weekday[] })}
        />
        <Checkboxes
          label={t('accessibility')}
          values={accessibility ?? []}
          options={optionsOf(lists.features)}
          onChange={(features) => set({ accessibility: features })}
        />
      </div>
      {lists.problem && <Failure problem={lists.problem} onRetry={loadLists} />}
    </details>
  );
}
