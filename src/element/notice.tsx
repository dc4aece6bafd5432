import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { Problem, ProblemCode } from '../journey/index.js';
import { useFinder } from './context.js';
import { Icon } from './icon.js';

const ICONS = { info: 'info', video: 'video', empty: 'calendar', warning: 'clock', error: 'alert' } as const;
/** Trying again cannot help with these. */
const LASTING = /^(BAD_|UNKNOWN_|REFERRAL_|LIMIT_|FORBIDDEN|NOT_CONFIGURED)/;
const NOT_ERRORS: ProblemCode[] = ['MAY_STILL_ARRIVE', 'ALREADY_BOOKED', 'FIRST_DETAILS_STAND', 'EITHER_DETAILS_STAND'];

type Tone = keyof typeof ICONS;

export function Notice({ tone, title, children }: { tone: Tone; title: string; children?: ComponentChildren }): VNode {
  const urgent = tone === 'error' || tone === 'warning';
  const box = useRef<HTMLDivElement>(null);
  useEffect(() => {
    const hasFocus = (box.current?.getRootNode() as ShadowRoot | undefined)?.activeElement;
    if (urgent && hasFocus) box.current?.scrollIntoView({ block: 'nearest' });
  }, [urgent, title]);
  return (
    <div ref={box} class={`notice ${tone}`} role={urgent ? 'alert' : 'status'}>
      <Icon name={ICONS[tone]} />
      <div>
        <strong>{title}</strong>
        {children}
      </div>
    </div>
  );
}

interface FailureProps {
  problem: Problem;
  tone?: Tone;
  onRetry?: () => unknown;
  children?: ComponentChildren;
}

export function Failure({ problem, tone, onRetry, children }: FailureProps): VNode {
  const { t, message } = useFinder();
  const { title, advice } = message(problem);
  return (
    <Notice tone={tone ?? (NOT_ERRORS.includes(problem.code) ? 'warning' : 'error')} title={title}>
      <p>{advice}</p>
      {onRetry && !LASTING.test(problem.code) && (
        <button type="button" class="secondary" onClick={onRetry}>
          {t('retry')}
        </button>
      )}
      {children}
    </Notice>
  );
}

/** What the journey has to say on this step, but for the fields that show their own problem. */
export function Problems({ tone, fields = [] }: { tone?: Tone; fields?: string[] }): VNode {
  const { problems } = useFinder().state;
  const shown = problems.filter(({ code, field = '' }) => code !== 'BAD_USER_INPUT' || !fields.includes(field));
  return (
    <>
      {shown.map((problem, index) => (
        <Failure key={index} problem={problem} tone={tone} />
      ))}
    </>
  );
}

/** Takes the focus when it appears or changes, so that keyboard and screen reader users land on the news. */
export function ViewHeading({ children }: { children: string }): VNode {
  const { moveFocus } = useFinder();
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => moveFocus(heading.current), [children]);
  return (
    <h2 ref={heading} tabIndex={-1}>
      {children}
    </h2>
  );
}
