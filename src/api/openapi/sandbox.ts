import type { z } from 'zod';
import type { SandboxControls } from '../../sandbox/controls.js';
import { SCENARIO_PARTS } from '../../sandbox/scenario/input.js';
import { ROUTES } from '../sandbox/routes.js';
import { content, response } from './json.js';
import { SANDBOX_ANSWERS } from './schemas.js';

type Name = keyof SandboxControls;

const CONTROLS: Record<Name, [summary: string, answer: keyof typeof SANDBOX_ANSWERS]> = {
  reset: ['Return to the scenario or the demo data, and clear faults, watches and logs', 'SandboxTime'],
  load: ['Reset to this scenario', 'LoadedScenario'],
  unload: ['Reset to the demo data, and forget the scenario', 'SandboxTime'],
  referrals: ["List the fixture codes, or the scenario's, as they are now", 'ReferralList'],
  createReferral: ['Make a referral code in any state', 'CreatedReferral'],
  advanceClock: ['Move the clock forward', 'SandboxTime'],
  practiceCancel: ["Cancel a code's booking as the practice", 'Cancellation'],
  addSlot: ['Offer a new slot as a practice', 'CreatedSlot'],
  withdrawSlot: ['Delete a slot as its practice', 'CreatedSlot'],
  takeSlot: ['Book a slot as another patient, whose code is the answer', 'CreatedReferral'],
  addFault: ['Let the next calls of an operation fail', 'Fault'],
  requests: ['List the latest calls, and what they would cost', 'RequestReport'],
  events: ["List the watches' latest events, newest first", 'EventList'],
};

export function sandboxSchemas(): Record<string, z.ZodType> {
  const inputs = Object.values(ROUTES).flatMap(({ input }) => (input ? [[input.name, input.shape] as const] : []));
  return { ...Object.fromEntries(inputs), ...SCENARIO_PARTS, ...SANDBOX_ANSWERS };
}

/** An operation's id is the name of its method in TypeScript. */
export function sandboxPaths(security: object[]): Record<string, object> {
  const paths: Record<string, object> = {};
  for (const name of Object.keys(ROUTES) as Name[]) {
    const { method, path, input } = ROUTES[name];
    const [summary, answer] = CONTROLS[name];
    const operation = {
      ...{ operationId: name, summary, tags: ['sandbox'], security },
      requestBody: input && { required: true, content: content(input.name, { example: input.example }) },
      responses: {
        200: response('Done.', answer),
        400: response('The input is wrong, or the inventory refuses it.', 'Failure'),
        default: response('Any other failure.', 'Failure'),
      },
    };
    paths[`/sandbox${path}`] = { ...paths[`/sandbox${path}`], [method]: operation };
  }
  return paths;
}
