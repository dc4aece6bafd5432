import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { useFinder } from './context.js';

const TYPING_PAUSE_MS = 120;

/** What a combobox holds: a choice's value, or else the text as typed. */
export interface Typed {
  value: string | null;
  text: string;
}

export interface Choice {
  value: string;
  label: string;
  note?: string;
}

interface ComboboxProps {
  label: string;
  placeholder: string;
  typed: Typed;
  problem?: string;
  onChange: (typed: Typed) => void;
  suggest: (text: string) => Promise<Choice[]>;
  /** For a value that comes from the host or the storage. */
  labelOf: (value: string) => Promise<string | undefined>;
  /** Shown right below the input. */
  children?: ComponentChildren;
}

export function Combobox(props: ComboboxProps): VNode {
  const { label, placeholder, typed, problem, onChange, suggest, labelOf } = props;
  const { t, format } = useFinder();
  const id = useId();
  const list = useRef<HTMLUListElement>(null);
  const [wanted, setWanted] = useState(false);
  const [choices, setChoices] = useState<Choice[]>([]);
  const [active, setActive] = useState(-1);
  const [chosen, setChosen] = useState<Choice>();
  const open = wanted && choices.length > 0;
  const { value } = typed;
  const query = value ? '' : typed.text;

  // Without suggestions and labels the field still works; submitting the form reports an outage.
  useEffect(() => {
    if (!wanted) return;
    let current = true;
    const show = (found: Choice[]): void => {
      if (!current) return;
      setChoices(found);
      setActive(-1);
    };
    const timer = setTimeout(() => void suggest(query).then(show, () => show([])), TYPING_PAUSE_MS);
    return () => {
      current = false;
      clearTimeout(timer);
    };
  }, [wanted, query]);

  useEffect(() => {
    if (!value) return;
    let current = true;
    labelOf(value).then(
      (found) => current && found && setChosen({ value, label: found }),
      () => undefined,
    );
    return () => void (current = false);
  }, [value, format]);

  useEffect(() => void list.current?.children[active]?.scrollIntoView({ block: 'nearest' }), [active]);
  useLayoutEffect(() => {
    if (problem && list.current?.parentElement?.querySelector('input:focus')) setWanted(true);
  }, [problem]);

  function pick(choice: Choice): void {
    setChosen(choice);
    onChange({ value: choice.value, text: choice.label });
    setWanted(false);
    setChoices([]);
  }

  function onKeyDown(event: KeyboardEvent): void {
    const choice = open ? choices[active] : undefined;
    if (event.key === 'ArrowDown' || event.key === 'ArrowUp') {
      event.preventDefault();
      setWanted(true);
      const { length } = choices;
      if (open) setActive(event.key === 'ArrowDown' ? (active + 1) % length : (Math.max(active, 0) || length) - 1);
    } else if (choice && (event.key === 'Enter' || event.key === 'Tab')) {
      if (event.key === 'Enter') event.preventDefault();
      pick(choice);
    } else if (event.key === 'Escape' || event.key === 'Enter') {
      setWanted(false);
    }
  }

  return (
    <div class="field combobox">
      <label for={id}>{label}</label>
      <input
        id={id}
        type="text"
        role="combobox"
        autocomplete="off"
        maxLength={100}
        placeholder={placeholder}
        value={chosen && chosen.value === value ? chosen.label : typed.text || (value?.split('|').at(-1) ?? '')}
        aria-autocomplete="list"
        aria-expanded={open}
        aria-controls={`${id}-list`}
        aria-activedescendant={open && active >= 0 ? `${id}-${active}` : undefined}
        aria-invalid={problem !== undefined}
        aria-describedby={problem && `${id}-problem`}
        onInput={(event) => {
          onChange({ value: null, text: event.currentTarget.value });
          setWanted(true);
          setActive(-1);
        }}
        onClick={() => setWanted(true)}
        onFocus={() => problem && setWanted(true)}
        onBlur={() => setWanted(false)}
        onKeyDown={onKeyDown}
      />
      {problem && (
        <small id={`${id}-problem`} class="problem" role="alert">
          {problem}
        </small>
      )}
      {/* Tab would stop at a list that scrolls, which then vanishes with the focus. */}
      <ul
        ref={list}
        id={`${id}-list`}
        role="listbox"
        tabIndex={-1}
        aria-label={t('suggestions')}
        hidden={!open}
        onMouseDown={(event) => event.preventDefault()}
      >
        {choices.map((choice, index) => (
          <li
            key={index}
            id={`${id}-${index}`}
            role="option"
            aria-selected={index === active}
            onClick={() => pick(choice)}
          >
            {choice.label} {choice.note && <small>{choice.note}</small>}
          </li>
        ))}
      </ul>
      {props.children}
    </div>
  );
}
