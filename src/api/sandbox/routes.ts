import type { SandboxControls } from '../../sandbox/controls.js';
import * as inputs from '../../sandbox/inputs.js';
import { SCENARIO_INPUT } from '../../sandbox/scenario/input.js';

export interface Route {
  method: 'get' | 'post' | 'delete';
  path: string;
  /** What the control checks the body with. Without one, the body must be empty. */
  input?: inputs.Input<unknown>;
}

/** Where each control is served below `/sandbox`. The router and `/openapi.json` both read it. */
export const ROUTES: Record<keyof SandboxControls, Route> = {
  reset: { method: 'post', path: '/reset' },
  load: { method: 'post', path: '/scenario', input: SCENARIO_INPUT },
  unload: { method: 'delete', path: '/scenario' },
  referrals: { method: 'get', path: '/referrals' },
  createReferral: { method: 'post', path: '/referrals', input: inputs.REFERRAL_INPUT },
  advanceClock: { method: 'post', path: '/clock', input: inputs.CLOCK_INPUT },
  practiceCancel: { method: 'post', path: '/practice-cancel', input: inputs.CANCEL_INPUT },
  addSlot: { method: 'post', path: '/slots', input: inputs.NEW_SLOT_INPUT },
  withdrawSlot: { method: 'post', path: '/withdraw-slot', input: inputs.SLOT_ID_INPUT },
  takeSlot: { method: 'post', path: '/take-slot', input: inputs.SLOT_ID_INPUT },
  addFault: { method: 'post', path: '/faults', input: inputs.FAULT_INPUT },
  requests: { method: 'get', path: '/requests' },
  events: { method: 'get', path: '/events' },
};
