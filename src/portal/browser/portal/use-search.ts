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

const MORE_PRACTICES = 3;
const MOST_PAGES_AT_ONCE = 5;

const practicesOn = (page: SlotPage | null): number => new Set(page?.nodes.map(({ practice }) => practice.id)).size;

/** By distance, one busy practice can fill whole pages, so this reads on until there is a choice. */
async function extended(wish: Wish, before: SlotPage | null): Promise<SlotPage> {
  const wanted = wish.filters.sort === 'NEAREST' ? practicesOn(before) + MORE_PRACTICES : 0;
  for (let page = before, count = 1; ; count++) {
    const next: SlotPage = await findSlots(wish, page?.pageInfo.endCursor ?? null);
    page = { ...next, nodes: [...(page?.nodes ?? []), ...next.nodes] };
    if (!page.pageInfo.hasNextPage || practicesOn(page) >= wanted || count === MOST_PAGES_AT_ONCE) return page;
  }
}

export function useSearch(): Search {
  const [state, setState] = useState(IDLE);
  const latest = useRef(0);

  function replace(next: State): number {
    setState(next);
    return ++latest.current;
  }

  async function load(wish: Wish, before: SlotPage | null): Promise<void> {
    const turn = replace({ wish, page: before, loading: true, error: null });
    const outcome = await extended(wish, before).then(
      (page) => ({ page, error: null }),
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
