// The entry `termin-gateway/element`, and the script /assets/termin-finder.js.
// Side by side in the script, the two tables of texts compress much better.
import '../journey/message-table.js';
import './text-table.js';
import type { JourneyEvent } from '../journey/index.js';
import { TerminFinder } from './termin-finder.js';

export type { TerminFinder };
export type { TextKey } from './texts.js';

declare global {
  interface HTMLElementTagNameMap {
    'termin-finder': TerminFinder;
  }
  interface GlobalEventHandlersEventMap {
    'termin-booked': CustomEvent<JourneyEvent>;
    'termin-cancelled': CustomEvent<JourneyEvent>;
  }
}

// A server that renders the host's pages imports this too.
if (typeof customElements !== 'undefined' && !customElements.get('termin-finder')) {
  customElements.define('termin-finder', TerminFinder);
}
