import type { VNode } from 'preact';
import { Confirm } from './confirm.js';
import { useFinder } from './context.js';

/** Erases one code, or without one all that is stored. It asks first if a booking may lose its only key. */
export function Forget({ code }: { code?: string }): VNode {
  const { t, journey, state } = useFinder();
  const label = t(code ? 'forget' : 'forgetAll');
  const forget = (): void => void journey.forget(code);
  const atStake = state.codes.filter((known) => !code || known === code);
  return (
    <div class="forget">
      {atStake.length === 0 ? (
        <button type="button" class="link" onClick={forget}>
          {label}
        </button>
      ) : (
        <Confirm
          look="link"
          label={label}
          question={t('forgetQuestion')}
          yes={t('forgetYes')}
          no={t('forgetNo')}
          onYes={forget}
        >
          <strong>{atStake.join(', ')}</strong> {t('forgetText')}
        </Confirm>
      )}
    </div>
  );
}
