import type { ComponentChildren, VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { Notice } from './notice.js';

interface ConfirmProps {
  look: 'link' | 'secondary';
  label: string;
  question: string;
  yes: string;
  no: string;
  busy?: boolean;
  onYes: () => void;
  children: ComponentChildren;
}

/** A button that asks before it acts. */
export function Confirm({ look, label, question, yes, no, busy, onYes, children }: ConfirmProps): VNode {
  const [asking, setAsking] = useState(false);
  const opener = useRef<HTMLButtonElement>(null);
  function answer(isYes: boolean): void {
    setAsking(false);
    opener.current?.focus();
    if (isYes) onYes();
  }
  return (
    <>
      <button
        ref={opener}
        type="button"
        class={look}
        aria-expanded={asking}
        aria-busy={busy}
        onClick={() => setAsking(!asking && !busy)}
      >
        {label}
      </button>
      {asking && (
        <Notice tone="warning" title={question}>
          <p>{children}</p>
          <div class="actions">
            <button type="button" class="danger" onClick={() => answer(true)}>
              {yes}
            </button>
            <button type="button" class="secondary" onClick={() => answer(false)}>
              {no}
            </button>
          </div>
        </Notice>
      )}
    </>
  );
}
