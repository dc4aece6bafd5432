import { useRef, useState } from 'preact/hooks';
import { asApiError, findSlots, type ApiError } from './api.js';
import type { SlotPage, Wish } from './types.js';

export interface Search {
  /** Null until the visitor has searched. */
  wish: Wish | null;
  /** All pages loaded so far, as one. */
  page: SlotPage | null;
  loading: boolean;
  error: ApiError | null;
  start: (wish: Wish) => void;
  loadMore: () => void;
  fail: (error: unknown) => void;
  clear: () => void;
}

type State = Pick<Search, 'wish' | 'page' | 'loading' | 'error'>;

const IDLE: State = { wish: null, page: null, loading: false, error: null };

export function useSearch(): Search {
  const [state, setState] = useState(IDLE);
  const latest = useRef(0);

  function replace(next: State): number {
    setState(next);
    return ++latest.current;
  }

  async function load(wish: Wish, before: SlotPage | null): Promise<void> {
    const turn = replace({ wish, page: before, loading: true, error: null });
    const outcome = await findSlots(wish, before?.pageInfo.endCursor ?? null).then(
      (page) => ({ page: { ...page, nodes: [...(before?.nodes ?? []), ...page.nodes] }, error: null }),
      (error: unknown) => ({ page: before, error: asApiError(error) }),
    );
    // A slow answer must not replace that of a later search.
    if (turn === latest.current) setState({ wish, loading: false, ...outcome });
  }

  return {
    ...state,
    start: (wish) => void load(wish, null),
    loadMore: () => void (state.wish && !state.loading && load(state.wish, state.page)),
    fail: (error) => void replace({ ...IDLE, error: asApiError(error) }),
    clear: () => void replace(IDLE),
  };
}
