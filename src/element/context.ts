import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { PatientInput } from '../client/index.js';
import type { Journey, JourneyState } from '../journey/index.js';
import type { Format } from './format.js';
import type { Texts, Words } from './texts.js';

/** What the host page has set. */
export interface Host {
  journey: Journey;
  url: string;
  lang: string;
  texts?: Texts;
  patient?: Partial<PatientInput>;
  canWatch: boolean;
  specialty: string | null;
  postalCode: string | null;
  /** A new object each time that the host sets it. */
  handedCode?: { code: string };
}

export interface Finder extends Words {
  host: Host;
  journey: Journey;
  state: JourneyState;
  format: Format;
  /** Focuses and shows a part, but only while the patient is using the element: otherwise the page is the host's. */
  moveFocus: (target: Element | null | undefined) => void;
}

export const FinderContext = createContext<Finder | null>(null);

export function useFinder(): Finder {
  return useContext(FinderContext) as Finder;
}
