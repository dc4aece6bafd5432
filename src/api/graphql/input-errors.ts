import {
  getNullableType,
  getOperationAST,
  isEnumType,
  isInputObjectType,
  isInputType,
  isListType,
  isNonNullType,
  isRequiredInputField,
  Kind,
  typeFromAST,
  TypeInfo,
  valueFromASTUntyped,
  visit,
  visitWithTypeInfo,
  type ASTNode,
  type DocumentNode,
  type GraphQLInputObjectType,
  type GraphQLInputType,
  type GraphQLNamedInputType,
  type GraphQLSchema,
  type ValueNode,
} from 'graphql';
import { readPartialDate } from '../../domain/birth-date.js';
import { badFields, badInput, type FieldProblem, type GatewayError } from '../../domain/errors.js';
import { checkPatient, isBlank, type PatientInput } from '../../domain/patient.js';
import type { Day } from '../../domain/types.js';
import type { GraphqlRequest } from './request.js';
import { EXPECTED_VALUE } from './scalars.js';

const PATIENT = 'input.patient';
/** More than a patient has fields, and few enough to stay cheap. */
const MAX_PROBLEMS = 20;

/**
 * Finds the argument that graphql-js refused. Its own messages lack the argument's path and quote the value, which
 * may be a referral code or a patient's data.
 */
export function findInputError(
  schema: GraphQLSchema,
  document: DocumentNode,
  { variables, operationName }: GraphqlRequest,
  today: Day,
): GatewayError | undefined {
  const declarations = getOperationAST(document, operationName)?.variableDefinitions ?? [];

  function* checkVariable(name: string, path: string): Iterable<FieldProblem> {
    const declaration = declarations.find(({ variable }) => variable.name.value === name);
    const type = declaration && typeFromAST(schema, declaration.type);
    if (!declaration || !isInputType(type)) return;
    const given = Object.hasOwn(variables, name) ? { json: variables[name] } : declaration.defaultValue;
    yield* check(given ?? { json: undefined }, type, path);
  }

  function* check(value: Value, type: GraphQLInputType, path: string): Iterable<FieldProblem> {
    const nullable = getNullableType(type);
    if ('kind' in value && value.kind === Kind.VARIABLE) {
      if (isNonNullType(type) && variables[value.name.value] === null) yield missing(path);
      else yield* checkVariable(value.name.value, path);
    } else if (isNull(value)) {
      if (isNonNullType(type)) yield missing(path);
    } else if (isListType(nullable)) {
      const items = itemsOf(value);
      if (isNonNullType(nullable.ofType) && items.some(isNull)) yield malformed(path, `${path} cannot hold null.`);
      for (const item of items) yield* check(item, nullable.ofType, path);
    } else if (isInputObjectType(nullable)) {
      const problems = checkMembers(value, nullable, path);
      yield* path === PATIENT ? withPatientRules(firstOf(problems, MAX_PROBLEMS), jsonOf(value), today) : problems;
    } else {
      try {
        if ('kind' in value) nullable.parseLiteral(value, undefined);
        else nullable.parseValue(value.json);
      } catch {
        yield wrongType(path, nullable, jsonOf(value));
      }
    }
  }

  function* checkMembers(value: Value, type: GraphQLInputObjectType, path: string): Iterable<FieldProblem> {
    const given = membersOf(value);
    if (!given) {
      yield wrongType(path, type, jsonOf(value));
      return;
    }
    const known = type.getFields();
    for (const [name, member] of given) {
      const field = known[name];
      if (field) yield* check(member, field.type, `${path}.${name}`);
      else yield malformed(`${path}.${name}`, `${path} has no field ${name}; it has ${Object.keys(known).join(', ')}.`);
    }
    for (const field of Object.values(known)) {
      if (isRequiredInputField(field) && !given.has(field.name)) yield missing(`${path}.${field.name}`);
    }
  }

  function jsonOf(value: Value): unknown {
    if (!('kind' in value)) return value.json;
    const defaults = declarations.flatMap(({ variable, defaultValue }) =>
      defaultValue ? [[variable.name.value, valueFromASTUntyped(defaultValue)] as const] : [],
    );
    return valueFromASTUntyped(value, { ...Object.fromEntries(defaults), ...variables });
  }

  let found: FieldProblem[] = [];
  const types = new TypeInfo(schema);
  const visitor = visitWithTypeInfo(types, {
    Field({ arguments: given = [] }) {
      for (const { name, type, defaultValue } of types.getFieldDef()?.args ?? []) {
        const absent =
          isNonNullType(type) && defaultValue === undefined && !given.some((one) => one.name.value === name);
        if (absent && found.length === 0) found = [missing(name)];
      }
    },
    Argument({ name, value }) {
      const type = types.getArgument()?.type;
      if (type && found.length === 0) found = firstOf(check(value, type, name.value), MAX_PROBLEMS);
    },
  });
  visit<ASTNode>(document, visitor);

  const [first, ...others] = found;
  if (!first) return undefined;
  const isPatients = ({ field }: FieldProblem): boolean => field.startsWith(`${PATIENT}.`);
  return isPatients(first)
    ? badFields([first, ...others.filter(isPatients)])
    : badInput(first.field, first.message, first.reason);
}

/** A patient whom the schema refuses never reaches the resolver, which would have named the other wrong fields. */
function withPatientRules(refused: FieldProblem[], json: unknown, today: Day): FieldProblem[] {
  if (refused.length === 0 || !isObject(json)) return refused;
  const patient = { ...textsIn(json), address: isObject(json.address) ? textsIn(json.address) : null };
  // The rules take a missing text for an empty one. They give the order, and the schema's words win.
  const { problems } = checkPatient(patient as PatientInput, today);
  return [...new Map([...problems, ...refused].map((problem) => [problem.field, problem])).values()];
}

function isObject(json: unknown): json is Record<string, unknown> {
  return typeof json === 'object' && json !== null && !Array.isArray(json);
}

/** A value of another type has been refused already, and only counts as given. */
function textsIn(json: Record<string, unknown>): object {
  return Object.fromEntries(
    Object.entries(json).map(([name, value]) => [name, value == null || typeof value === 'string' ? value : '?']),
  );
}

/** An argument's value, written in the document or sent as a variable. */
type Value = ValueNode | { json: unknown };

function isNull(value: Value): boolean {
  return 'kind' in value ? value.kind === Kind.NULL : value.json == null;
}

function itemsOf(value: Value): readonly Value[] {
  if ('kind' in value) return value.kind === Kind.LIST ? value.values : [value];
  return Array.isArray(value.json) ? value.json.map((json: unknown) => ({ json })) : [value];
}

function membersOf(value: Value): Map<string, Value> | undefined {
  if ('kind' in value) {
    return value.kind === Kind.OBJECT
      ? new Map(value.fields.map((field) => [field.name.value, field.value]))
      : undefined;
  }
  if (typeof value.json !== 'object' || Array.isArray(value.json)) return undefined;
  return new Map(Object.entries(value.json ?? {}).map(([name, json]: [string, unknown]) => [name, { json }]));
}

function firstOf<T>(items: Iterable<T>, most: number): T[] {
  const first: T[] = [];
  for (const item of items) if (first.push(item) === most) break;
  return first;
}

function missing(field: string): FieldProblem {
  return { field, reason: 'REQUIRED', message: `${field} is required and cannot be null.` };
}

function malformed(field: string, message: string): FieldProblem {
  return { field, reason: 'MALFORMED', message };
}

function wrongType(field: string, type: GraphQLNamedInputType, json: unknown): FieldProblem {
  const names = isEnumType(type) && type.getValues().map(({ name }) => name);
  const expected = names ? `one of ${names.join(', ')}` : (EXPECTED_VALUE[type.name] ?? `a ${type.name} object`);
  const problem = malformed(field, `${field} must be ${expected}.`);
  if (type.name !== 'Date' || typeof json !== 'string') return problem;
  return { ...problem, reason: isBlank(json) ? 'REQUIRED' : (readPartialDate(json).problem ?? 'MALFORMED') };
}
