import type { Progress } from '../inventory/import/sheet.js';

const CLEAR_LINE = '\r\u001b[K';

/** One line that is rewritten in place on a terminal. A file or a pipe gets nothing. */
export function terminalProgress(stream: { isTTY?: boolean; write(text: string): unknown }): {
  progress: Progress;
  clear: () => void;
} {
  let shown = '';
  const show = (text: string): void => {
    if (stream.isTTY && text !== shown) stream.write(CLEAR_LINE + text);
    shown = text;
  };
  return {
    progress: (step, done, total) =>
      show(total > 0 ? `${step}: ${Math.floor((100 * done) / total)}% of ${total}` : step),
    clear: () => show(''),
  };
}
