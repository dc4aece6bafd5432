import type { VNode } from 'preact';
import { Checkboxes, SelectField, TextField } from './fields.js';
import type { Filters } from './types.js';

const WEEKDAYS = {
  MONDAY: 'Mo',
  TUESDAY: 'Di',
  WEDNESDAY: 'Mi',
  THURSDAY: 'Do',
  FRIDAY: 'Fr',
  SATURDAY: 'Sa',
  SUNDAY: 'So',
};
const TIMES = { '-': 'Ganzer Tag', '-11:59': 'Vormittags', '12:00-': 'Ab 12 Uhr', '16:00-': 'Ab 16 Uhr' };
const LANGUAGES = { '': 'Keine', en: 'Englisch', tr: 'Türkisch', ar: 'Arabisch', ru: 'Russisch', pl: 'Polnisch' };
const ACCESSIBILITY: [string, string][] = [
  ['02', 'Stufenloser Zugang'],
  ['08', 'Orientierungshilfen für Sehbehinderte'],
];

export function FilterFields({ filters, onChange }: { filters: Filters; onChange: (filters: Filters) => void }): VNode {
  const set = (changes: Partial<Filters>): void => onChange({ ...filters, ...changes });
  const { from, until, notBefore, notAfter, weekdays = [], languages = [], accessibility = [] } = filters;
  const count = [from ?? until, notBefore ?? notAfter, weekdays[0], languages[0], ...accessibility].filter(
    Boolean,
  ).length;
  return (
    <details class="filters">
      <summary>Weitere Filter{count > 0 && ` (${count} aktiv)`}</summary>
      <div class="row">
        <TextField
          label="Frühestens am"
          type="date"
          value={from ?? ''}
          onInput={(day) => set({ from: day || undefined })}
        />
        <TextField
          label="Spätestens am"
          type="date"
          value={until ?? ''}
          onInput={(day) => set({ until: day || undefined })}
        />
        <SelectField
          label="Tageszeit"
          value={`${notBefore ?? ''}-${notAfter ?? ''}`}
          options={Object.entries(TIMES)}
          onChange={(range) => {
            const [earliest, latest] = range.split('-');
            set({ notBefore: earliest || undefined, notAfter: latest || undefined });
          }}
        />
        <SelectField
          label="Fremdsprache"
          value={languages[0] ?? ''}
          options={Object.entries(LANGUAGES)}
          onChange={(language) => set({ languages: language ? [language] : [] })}
        />
      </div>
      <div class="groups">
        <Checkboxes
          label="Wochentage"
          values={weekdays}
          options={Object.entries(WEEKDAYS)}
          onChange={(days) => set({ weekdays: days })}
        />
        <Checkboxes
          label="Barrierefreiheit"
          values={accessibility}
          options={ACCESSIBILITY}
          onChange={(features) => set({ accessibility: features })}
        />
      </div>
    </details>
  );
}
