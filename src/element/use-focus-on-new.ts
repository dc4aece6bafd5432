import type { RefObject } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { Loading } from '../journey/index.js';
import { useFinder } from './context.js';

/** For a button that loads more, and may then be gone: the focus goes to the first new item, or else the last. */
export function useFocusOnNew(
  container: RefObject<HTMLElement | null>,
  selector: string,
  { loading, problem }: Loading,
  load: () => Promise<void>,
): () => void {
  const { moveFocus } = useFinder();
  const before = useRef<Element[] | null>(null);
  const items = (): Element[] => [...(container.current?.querySelectorAll(selector) ?? [])];
  useEffect(() => {
    const old = before.current;
    if (loading || !old) return;
    before.current = null;
    if (!problem) moveFocus(items().find((item) => !old.includes(item)) ?? items().at(-1));
  }, [loading]);
  return () => {
    before.current = items();
    void load();
  };
}
