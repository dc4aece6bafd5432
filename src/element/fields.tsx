import type { VNode } from 'preact';
import { useId } from 'preact/hooks';
import { useFinder } from './context.js';
import { Icon, type IconName } from './icon.js';

interface TextFieldProps {
  label: string;
  value: string;
  onInput: (value: string) => void;
  hint?: string;
  /** Shown beside the field, and marks it as wrong. */
  problem?: string;
  required?: boolean;
  readOnly?: boolean;
  type?: 'text' | 'email' | 'tel' | 'date';
  autocomplete?: string;
  autocapitalize?: 'characters';
  placeholder?: string;
}

export function TextField({ label, onInput, hint, problem, type = 'text', ...input }: TextFieldProps): VNode {
  const id = useId();
  const note = problem ?? hint;
  // Preact types each kind of input apart, and so takes no union of them.
  const inputType = type as 'text';
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <input
        {...input}
        id={id}
        type={inputType}
        spellcheck={false}
        aria-invalid={problem !== undefined}
        aria-describedby={note && `${id}-note`}
        onInput={(event) => onInput(event.currentTarget.value)}
      />
      {note && (
        <small id={`${id}-note`} class={problem && 'problem'}>
          {note}
        </small>
      )}
    </div>
  );
}

export function CodeField(props: Pick<TextFieldProps, 'value' | 'onInput' | 'hint' | 'problem'>): VNode {
  const { t } = useFinder();
  return (
    <TextField
      label={t('code')}
      required
      placeholder="XXXX-XXXX-XXXX"
      autocomplete="off"
      autocapitalize="characters"
      {...props}
    />
  );
}

interface ChoiceProps<T extends string> {
  label: string;
  value: T;
  options: [value: T, text: string, icon?: IconName][];
  onChange: (value: T) => void;
}

export function SelectField<T extends string>({ label, value, options, onChange }: ChoiceProps<T>): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <select id={id} value={value} onChange={(event) => onChange(event.currentTarget.value as T)}>
        {options.map(([option, text]) => (
          <option key={option} value={option}>
            {text}
          </option>
        ))}
      </select>
    </div>
  );
}

export function Segments<T extends string>({ label, value, options, onChange }: ChoiceProps<T>): VNode {
  const name = useId();
  return (
    <div class="segments" role="radiogroup" aria-label={label}>
      {options.map(([option, text, icon]) => (
        <label key={option}>
          <input type="radio" name={name} checked={option === value} onChange={() => onChange(option)} />
          {icon && <Icon name={icon} />} {text}
        </label>
      ))}
    </div>
  );
}

interface CheckboxesProps {
  label: string;
  values: string[];
  options: [value: string, text: string][];
  onChange: (values: string[]) => void;
}

export function Checkboxes({ label, values, options, onChange }: CheckboxesProps): VNode {
  const toggled = (option: string): string[] =>
    values.includes(option) ? values.filter((value) => value !== option) : [...values, option];
  return (
    <fieldset class="checkboxes">
      <legend>{label}</legend>
      {options.map(([option, text]) => (
        <label key={option}>
          <input type="checkbox" checked={values.includes(option)} onChange={() => onChange(toggled(option))} />
          {text}
        </label>
      ))}
    </fieldset>
  );
}
