// The entry `termin-gateway/journey`. It runs in browsers and React Native, so it needs neither Node nor a document.
export { checkPatient } from './check-patient.js';
export { createJourney, type Journey } from './create-journey.js';
export { messageFor, type Message } from './messages.js';
export type { JourneyEvent, JourneyOptions, JourneyStorage, Watcher } from './options.js';
export type { Problem, ProblemCode } from './problem.js';
export type * from './state.js';
