import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { FreeDays } from '../client/index.js';
import { berlinDay } from '../journey/check-patient.js';
import type { Search } from '../journey/index.js';
import { useFinder } from './context.js';
import { WEEKDAYS } from './filter-fields.js';
import { Icon } from './icon.js';
import { Failure } from './notice.js';

const DAY_MS = 86_400_000;
/** How far `days` looks ahead. */
const MOST_DAYS = 92;

const plusDays = (date: string, days: number): string =>
  new Date(Date.parse(date) + days * DAY_MS).toISOString().slice(0, 10);
const mondayOf = (date: string): string => plusDays(date, -((new Date(date).getUTCDay() + 6) % 7));

/** Asks for the free days each time it is opened, and only then, since that can be a billed search. */
export function DayPicker({ search }: { search: Search }): VNode {
  const { t, format, journey, state } = useFinder();
  const { loading, problem, free } = state.days;
  const [openFor, setOpenFor] = useState<Search | null>(null);
  const opener = useRef<HTMLButtonElement>(null);
  const open = openFor === search;

  function toggle(): void {
    setOpenFor(open ? null : search);
    if (!open) void journey.loadDays();
  }
  function pick(day: string | null): void {
    opener.current?.focus();
    void journey.pickDay(day);
  }

  return (
    <>
      <button ref={opener} type="button" class="secondary" aria-expanded={open} aria-busy={loading} onClick={toggle}>
        <Icon name="calendar" /> {search.day ? format.shortDay(search.day) : t('pickDay')}
      </button>
      {open && (
        <div class="card day-picker" role="group" aria-label={t('pickDay')}>
          {loading && <p role="status">{t('daysLoading')}</p>}
          {problem && <Failure problem={problem} onRetry={journey.loadDays} />}
          {free && <Week days={free} search={search} onPick={pick} />}
          {search.day && (
            <button type="button" class="link" onClick={() => pick(null)}>
              {t('allDays')}
            </button>
          )}
        </div>
      )}
    </>
  );
}

interface WeekProps {
  days: FreeDays;
  search: Search;
  onPick: (day: string) => void;
}

function Week({ days: { nodes, truncated, lastDay }, search, onPick }: WeekProps): VNode {
  const { t, format, state } = useFinder();
  const today = berlinDay(state.now);
  const first = nodes.find(({ date }) => date >= today)?.date ?? '';
  const [monday, setMonday] = useState(first && mondayOf(search.day && search.day > first ? search.day : first));
  if (!first) return <p role="status">{t('daysNone')}</p>;
  const limits = truncated ? [search.until, lastDay, plusDays(first, MOST_DAYS)] : [nodes.at(-1)?.date];
  const last = limits.filter(Boolean).sort()[0] ?? first;
  const turn = (label: string, icon: 'back' | 'next', days: number, atTheEnd: boolean): VNode => (
    <button
      type="button"
      aria-label={label}
      aria-disabled={atTheEnd}
      onClick={() => atTheEnd || setMonday(plusDays(monday, days))}
    >
      <Icon name={icon} />
    </button>
  );
  return (
    <>
      <div class="week-head">
        {turn(t('weekBack'), 'back', -7, monday <= first)}
        <strong aria-live="polite">{format.monthAndYear(plusDays(monday, 3))}</strong>
        {turn(t('weekOn'), 'next', 7, plusDays(monday, 7) > last)}
      </div>
      <div class="week">
        {WEEKDAYS.map((weekday, index) => {
          const date = plusDays(monday, index);
          const isInPeriod = date >= today && date >= (search.from ?? today) && date <= last;
          const isWanted = isInPeriod && (!search.weekdays?.length || search.weekdays.includes(weekday));
          const earliest = isWanted && nodes.find((day) => day.date === date)?.earliest;
          const time = earliest && format.time(earliest);
          const unknown = truncated && isWanted;
          const [name, number, mark] = [format.weekday(date), Number(date.slice(8)), time || (unknown ? '?' : '–')];
          const meaning = time ? t('dayFrom', { time }) : t(unknown ? 'dayUnknown' : 'dayNone');
          return (
            <button
              key={date}
              type="button"
              class={time ? 'free' : undefined}
              disabled={!time && !unknown}
              aria-label={`${name} ${number} ${mark}: ${format.longDay(date)}, ${meaning}`}
              aria-pressed={date === search.day}
              onClick={() => onPick(date)}
            >
              <small>{name}</small> {number} <small>{mark}</small>
            </button>
          );
        })}
      </div>
      {truncated && <small>{t('daysUnknown')}</small>}
    </>
  );
}
