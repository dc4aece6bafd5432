import { readFileSync } from 'node:fs';
import { buildSchema, findBreakingChanges, findDangerousChanges } from 'graphql';
import { expect, it } from 'vitest';
import { ERROR_CODES, INPUT_PROBLEMS } from '../../src/domain/errors.js';
import { typeDefs } from '../../src/api/graphql/type-defs.js';
import { referenceDir } from '../support/environment.js';

const schema = buildSchema(typeDefs);

it.each([
  ['ErrorCode', ERROR_CODES],
  ['InputProblem', INPUT_PROBLEMS],
])('lists every %s that the gateway has', (name, known) => {
  expect(Object.keys(schema.getType(name).toConfig().values)).toEqual(known);
});

it.skipIf(!referenceDir)('keeps the contract', () => {
  const contract = buildSchema(readFileSync(`${referenceDir}/schema.graphql`, 'utf8'));
  const changedDefaults = findDangerousChanges(contract, schema).filter(({ type }) => type.includes('DEFAULT'));
  expect([...findBreakingChanges(contract, schema), ...changedDefaults]).toEqual([]);
});
