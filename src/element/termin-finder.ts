import type { ClientOptions, PatientInput, TokenSource } from '../client/index.js';
import { createJourney, type Journey, type JourneyStorage, type Watcher } from '../journey/index.js';
import { draw, erase } from './draw.js';
import type { Texts } from './texts.js';

const PROPERTIES = ['patient', 'texts', 'watcher', 'storage', 'token', 'fetch'] as const;

const Base = globalThis.HTMLElement ?? Object;

/** The patient's journey as an element. The host may set any attribute or property at any time. */
export class TerminFinder extends Base {
  static observedAttributes = ['url', 'token-url', 'specialty', 'postal-code', 'referral-code'];

  /** A logged-in member's details, which fill the form. */
  declare patient?: Partial<PatientInput>;
  /** Replaces texts, by their keys. */
  declare texts?: Texts;
  /** Without it, the patient is never asked for consent. */
  declare watcher?: Watcher;
  declare storage?: JourneyStorage;
  /** Gets a visitor token, where `token-url` is not enough. */
  declare token?: TokenSource;
  declare fetch?: ClientOptions['fetch'];

  readonly #root = this.attachShadow({ mode: 'open' });
  readonly #languages = new MutationObserver(() => this.#update());
  #current?: { journey: Journey; madeFrom: unknown[] };
  #handedCode?: { code: string };
  #isUpdateDue = false;

  constructor() {
    super();
    // These take over what the host had set before the element was defined.
    for (const name of PROPERTIES) {
      let value: unknown = this[name];
      const set = (next: unknown): void => {
        value = next;
        this.#update();
      };
      Object.defineProperty(this, name, { get: () => value, set, configurable: true });
    }
  }

  /** The store behind the element. Another `url` or `storage` makes a new one. */
  get journey(): Journey {
    const url = this.#url();
    const hasToken = Boolean(this.token ?? this.getAttribute('token-url'));
    const madeFrom = [url, hasToken, this.storage];
    if (this.#current?.madeFrom.every((value, index) => value === madeFrom[index])) return this.#current.journey;

    const watcher = (): Watcher | undefined => this.watcher;
    const journey = createJourney({
      url,
      storage: this.storage,
      token: hasToken ? () => this.token?.() ?? this.#fetchToken() : undefined,
      fetch: (to, init) => (this.fetch ?? fetch)(to, init),
      get watcher() {
        return watcher();
      },
      onBooked: (detail) => this.#announce('termin-booked', detail),
      onCancelled: (detail) => this.#announce('termin-cancelled', detail),
    });
    this.#current = { journey, madeFrom };
    return journey;
  }

  connectedCallback(): void {
    for (const root of [this.ownerDocument, this.getRootNode()]) {
      this.#languages.observe(root, { subtree: true, attributeFilter: ['lang'] });
    }
    this.#update();
  }

  disconnectedCallback(): void {
    this.#languages.disconnect();
    this.#update();
  }

  attributeChangedCallback(name: string, _before: string | null, value: string | null): void {
    if (name === 'referral-code') this.#handedCode = value ? { code: value } : undefined;
    this.#update();
  }

  /** Waits for the host's other changes of this turn. */
  #update(): void {
    if (this.#isUpdateDue) return;
    this.#isUpdateDue = true;
    queueMicrotask(() => {
      this.#isUpdateDue = false;
      if (!this.isConnected) return erase(this.#root);
      draw(this.#root, {
        journey: this.journey,
        url: this.#url(),
        lang: this.closest('[lang]')?.getAttribute('lang') || this.ownerDocument.documentElement.lang || 'de',
        texts: this.texts,
        patient: this.patient,
        canWatch: Boolean(this.watcher),
        specialty: this.getAttribute('specialty'),
        postalCode: this.getAttribute('postal-code'),
        handedCode: this.#handedCode,
      });
    });
  }

  #url(): string {
    return (this.getAttribute('url') ?? location.origin).replace(/(\/graphql)?\/*$/, '');
  }

  async #fetchToken(): Promise<{ access_token: string }> {
    const response = await fetch(this.getAttribute('token-url') ?? '', { method: 'POST' });
    if (!response.ok) throw new Error(`token-url answered with status ${response.status}.`);
    return (await response.json()) as { access_token: string };
  }

  #announce(type: string, detail: object): void {
    this.dispatchEvent(new CustomEvent(type, { detail, bubbles: true, composed: true }));
  }
}
