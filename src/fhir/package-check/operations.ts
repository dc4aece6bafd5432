import type { OperationDefinition, OperationDefinitionParameter } from 'fhir/r4.js';
import { type OperationKey, signatureOf } from '../dritte/signatures.js';
import { COUNT } from '../wire-overrides.js';
import type { Wire } from '../wire.js';
import type { Comparison } from './comparison.js';
import { OPERATION_WORDS, OUTPUTS, PARAMETER_WORDS, PRACTICE_INPUTS } from './hints.js';
import { type Candidate, type Clue, match, saying, wordsOf } from './match.js';

type Operation = Candidate & { parameters: OperationDefinitionParameter[] };
type Parameter = Candidate & OperationDefinitionParameter;
type Expected = Record<string, { type: string; min?: number; max?: number }>;

/** Types that so few parameters have that the type alone tells which is meant. */
const TELLING_TYPES = ['Identifier', 'Coding', 'Patient', 'Practitioner', 'Bundle', 'uuid'];

const DATES = ['dritte.parameters.from', 'dritte.parameters.until'];

export function compareOperations(
  api: string,
  definitions: OperationDefinition[],
  wire: Wire,
  comparison: Comparison,
): void {
  const candidates = definitions.map(({ code = '', name, title, parameter = [] }) => ({
    value: code,
    words: wordsOf(code, name, title),
    parameters: parameter,
  }));
  const sought = comparison
    .group(`${api}.operations`)
    .filter(({ name }) => name !== 'searchVideoFormer')
    .map(({ key, name, value }) => ({
      key,
      name,
      clues: [({ value: code }: Operation) => code === value, saying(OPERATION_WORDS[name]), lastClue(name, wire)],
    }));
  const matches = match<Operation>(sought, candidates);
  comparison.record(sought, matches);
  comparison.extras.push(...matches.spare.map(({ value }) => `operation $${value}`));
  for (const { key, name } of sought) {
    const operation = matches.found.get(key);
    if (!operation) continue;
    const input =
      api === 'dritte' ? signatureOf(name as OperationKey, wire.dritte).input : typesOnly(PRACTICE_INPUTS[key]);
    const lacking = [
      ...compareParameters(operation, 'in', `${api}.parameters`, input, comparison),
      ...compareParameters(operation, 'out', `${api}.results`, typesOnly(OUTPUTS[key]), comparison),
    ];
    const undated = key === 'dritte.operations.searchPresence' && DATES.every((date) => lacking.includes(date));
    if (undated && wire.search.presenceDates !== false) comparison.search.presenceDates = false;
    for (const ours of lacking.filter((lacked) => lacked !== COUNT && !(undated && DATES.includes(lacked)))) {
      comparison.obstacles.push(`$${operation.value} has nothing like our "${comparison.valueOf(ours)}" (${ours})`);
    }
  }
}

function lastClue(name: string, wire: Wire): Clue<Operation> | undefined {
  if (name === 'searchVideo') return ({ value }) => value === wire.dritte.operations.searchVideoFormer;
  if (name === 'book')
    return ({ parameters }) => parameters.some(({ type, use }) => type === 'Patient' && use === 'in');
  return undefined;
}

/** Returns the keys of those that the operation lacks. */
function compareParameters(
  operation: Operation,
  use: 'in' | 'out',
  group: string,
  expected: Expected,
  comparison: Comparison,
): string[] {
  const candidates = operation.parameters
    .filter((parameter) => parameter.use === use && parameter.name)
    .map((parameter) => ({ ...parameter, value: parameter.name, words: wordsOf(parameter.name) }));
  const sought = Object.entries(expected).map(([name, ours]) => ({
    key: `${group}.${name}`,
    ours,
    clues: [
      ({ value }: Parameter) => value === comparison.valueOf(`${group}.${name}`),
      saying(PARAMETER_WORDS[name]),
      ({ type }: Parameter) => type === ours.type && TELLING_TYPES.includes(ours.type),
    ],
  }));
  const matches = match<Parameter>(sought, candidates);
  const place = `$${operation.value}`;
  for (const { key, ours } of sought) {
    const theirs = matches.found.get(key);
    if (theirs) comparison.settle(key, theirs.value);
    else if (matches.doubtful.has(key)) comparison.record([{ key }], matches);
    if (theirs && ours.max !== undefined) {
      const max = ours.max > 1 && theirs.max === '*' ? '*' : ours.max;
      // We always send a postal code, so the service may require it where we do not.
      const min = key.endsWith('.postalCode') && theirs.min === 1 ? 1 : ours.min;
      const [here, there] = [`${ours.type} ${min}..${max}`, `${theirs.type} ${theirs.min}..${theirs.max}`];
      if (here !== there) comparison.obstacles.push(`${place}: "${theirs.value}" is ${there}; ours is ${here}`);
    }
  }
  for (const { value, min } of matches.spare) {
    if (use === 'in' && min > 0) comparison.obstacles.push(`${place} requires "${value}", which we do not know`);
    else comparison.extras.push(`${use === 'in' ? 'parameter' : 'result'} "${value}" of ${place}`);
  }
  return sought.map(({ key }) => key).filter((key) => !matches.found.has(key) && !matches.doubtful.has(key));
}

function typesOnly(types: Record<string, string> = {}): Expected {
  return Object.fromEntries(Object.entries(types).map(([name, type]) => [name, { type }]));
}
