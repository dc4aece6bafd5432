import type { ServiceMethod } from '../domain/service.js';
import type { Wire } from '../fhir/wire.js';

export type Operation = ServiceMethod | 'other';

const BILLED: readonly Operation[] = ['search', 'book', 'cancel', 'requestCode'];

export function isBilled(operation: Operation): boolean {
  return BILLED.includes(operation);
}

/** What a name on the wire does. Case is ignored, in case the service ignores it too. */
export function operationNamed(name: string, wire: Wire): Operation {
  const { searchPresence, searchVideo, searchVideoFormer, ...others } = wire.dritte.operations;
  const matches = (known: string): boolean => known.toLowerCase() === name.toLowerCase();
  if ([searchPresence, searchVideo, searchVideoFormer].some(matches)) return 'search';
  return (Object.keys(others) as (keyof typeof others)[]).find((key) => matches(others[key])) ?? 'other';
}
