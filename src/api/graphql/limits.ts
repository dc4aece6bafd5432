import {
  GraphQLError,
  Kind,
  parse,
  valueFromASTUntyped,
  visit,
  type DocumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  type OperationDefinitionNode,
  type SelectionSetNode,
  type ValueNode,
} from 'graphql';
import { GatewayError } from '../../domain/errors.js';
import { MAX_LIST_LENGTH } from '../../domain/search.js';
import { MAX_LISTED_DAYS } from '../../domain/service.js';
import { outlineOf } from '../../fhir/codec/outline.js';
import { MAX_OFFERS, MAX_PAGE_SIZE, MAX_SLOTS_EACH } from './searches.js';
import { typeDefs } from './type-defs.js';

const MAX_CHARACTERS = 50_000;
/** Each place that an error names is found by counting lines from the top. */
const MAX_LINES = 2000;
const MAX_TOKENS = 3000;
const MAX_DEPTH = 20;
const MAX_ALIASES = 50;
/** An answer repeats an alias in every row. */
const MAX_ALIAS_LENGTH = 128;
const ALIAS_CHARACTERS_A_POINT = 24;
/** Validation compares fields of one name pairwise, and fragments too. */
const MAX_REPEATS = 50;
const MAX_SPREADS = 100;
const MAX_FIELDS = 2000;
const MAX_COST = 50_000;
const MAX_VARIABLE_VALUES = 5000;

/** What a call to the database or the upstream service costs, in resolved fields. */
const CALL_COST = 1000;
const CALLS = new Set([
  ...['slots', 'offers', 'days', 'booking', 'referral', 'watch'],
  ...['requestReferralCode', 'bookSlot', 'cancelBooking', 'watchReferral', 'unwatchReferral'],
]);
/** About how many rows the lists without a `first` have. */
const ROWS = new Map(
  Object.entries({
    days: MAX_LISTED_DAYS,
    specialties: 100,
    languages: 100,
    accessibilityFeatures: 20,
    __schema: 50,
    __type: 10,
  }),
);
/** The schema's defaults, by names such as `offers.first`. */
const DEFAULTS = new Map<string, ValueNode | undefined>(
  parse(typeDefs, { noLocation: true })
    .definitions.flatMap(
      (type) => (type.kind === Kind.OBJECT_TYPE_DEFINITION && type.name.value === 'Query' && type.fields) || [],
    )
    .flatMap((field) =>
      (field.arguments ?? []).map(
        ({ name, defaultValue }) => [`${field.name.value}.${name.value}`, defaultValue] as const,
      ),
    ),
);

export type Variables = Record<string, unknown>;

/** Refuses JSON with far more values than a request can use, before time is spent on parsing it. */
export function screenJson(text: string): void {
  const isFlood = text.length > MAX_VARIABLE_VALUES && outlineOf(text, 'json').values > 3 * MAX_VARIABLE_VALUES;
  if (isFlood) throw exceeded(MAX_VARIABLE_VALUES, 'values in its variables');
}

/** Parses a request's document and refuses what is too large, before validation spends time on it. */
export function parseWithinLimits(query: string): DocumentNode {
  assertAtMost(query.length, MAX_CHARACTERS, 'characters');
  assertAtMost(query.split(/\r\n?|\n/, MAX_LINES + 1).length, MAX_LINES, 'lines');
  const document = parseBounded(query);
  checkNames(document);
  return document;
}

function parseBounded(query: string): DocumentNode {
  try {
    return parse(query, { maxTokens: MAX_TOKENS });
  } catch (error) {
    if (error instanceof GraphQLError && error.message.endsWith('Parsing aborted.'))
      throw exceeded(MAX_TOKENS, 'tokens');
    if (error instanceof RangeError) throw exceeded(MAX_DEPTH, 'levels of nesting');
    throw error;
  }
}

export function checkVariables(variables: Variables): void {
  let count = 0;
  let characters = 0;
  const countText = (text: string): void =>
    assertAtMost((characters += text.length), MAX_CHARACTERS, 'characters in its variables');
  const walk = (value: unknown): void => {
    assertAtMost(++count, MAX_VARIABLE_VALUES, 'values in its variables');
    if (Array.isArray(value)) assertAtMost(value.length, MAX_LIST_LENGTH, 'values in a list');
    else if (typeof value === 'object' && value !== null) Object.keys(value).forEach(countText);
    if (typeof value === 'object' && value !== null) Object.values(value).forEach(walk);
    else if (typeof value === 'string') countText(value);
  };
  walk(variables);
}

function checkNames(document: DocumentNode): void {
  const repeats = new Map<string, number>();
  let spreads = 0;
  visit(document, {
    FragmentSpread: () => assertAtMost(++spreads, MAX_SPREADS, 'fragment spreads'),
    Field({ alias, name }) {
      const key = (alias ?? name).value;
      assertAtMost(alias?.value.length ?? 0, MAX_ALIAS_LENGTH, 'characters in an alias');
      const count = (repeats.get(key) ?? 0) + 1;
      assertAtMost(count, MAX_REPEATS, 'fields of one name');
      repeats.set(key, count);
    },
    ListValue: ({ values }) => assertAtMost(values.length, MAX_LIST_LENGTH, 'values in a list'),
  });
}

/**
 * Counts the fields with fragments spread out, and the most values that an answer can have. Every step counts, so a
 * cycle or a bomb of fragments ends at a limit.
 */
export function checkOperations(document: DocumentNode, given: Variables): { fields: number; values: number } {
  const fragments = new Map<string, FragmentDefinitionNode>();
  for (const definition of document.definitions) {
    if (definition.kind === Kind.FRAGMENT_DEFINITION) fragments.set(definition.name.value, definition);
  }
  let steps = 0;
  let aliases = 0;
  let calls = 0;
  let variables = given;

  const costOf = (selectionSet: SelectionSetNode | undefined, depth: number, root?: FieldNode): number => {
    let cost = 0;
    for (const selection of selectionSet?.selections ?? []) {
      assertAtMost(++steps, MAX_FIELDS, 'fields, with its fragments spread out');
      if (selection.kind === Kind.FIELD) {
        assertAtMost(depth, MAX_DEPTH, 'levels of nesting');
        if (selection.alias) assertAtMost(++aliases, MAX_ALIASES, 'aliases');
        if (!root && CALLS.has(selection.name.value)) calls++;
        const inner = costOf(selection.selectionSet, depth + 1, root ?? selection);
        cost += Math.floor((selection.alias?.value.length ?? 0) / ALIAS_CHARACTERS_A_POINT);
        cost += root ? innerCost(selection, inner, root, variables) : rootCost(selection, inner, variables);
      } else {
        const fragment = selection.kind === Kind.FRAGMENT_SPREAD ? fragments.get(selection.name.value) : selection;
        cost += costOf(fragment?.selectionSet, depth, root);
      }
    }
    return cost;
  };

  let values = 0;
  for (const definition of document.definitions) {
    if (definition.kind !== Kind.OPERATION_DEFINITION) continue;
    variables = withDefaults(given, definition);
    calls = 0;
    const cost = costOf(definition.selectionSet, 1);
    assertAtMost(cost, MAX_COST, 'points of cost');
    values = Math.max(values, cost - calls * CALL_COST);
  }
  return { fields: steps, values };
}

function withDefaults(given: Variables, { variableDefinitions = [] }: OperationDefinitionNode): Variables {
  const defaults = variableDefinitions.flatMap(({ variable, defaultValue }) =>
    defaultValue ? [[variable.name.value, valueFromASTUntyped(defaultValue)] as const] : [],
  );
  return { ...Object.fromEntries(defaults), ...given };
}

function rootCost(field: FieldNode, rowCost: number, variables: Variables): number {
  const name = field.name.value;
  const most = name === 'offers' ? MAX_OFFERS : MAX_PAGE_SIZE;
  const rows = countIn(field, 'first', most, variables) ?? ROWS.get(name) ?? 1;
  return (CALLS.has(name) ? CALL_COST : 1) + rows * rowCost;
}

function innerCost({ name }: FieldNode, rowCost: number, root: FieldNode, variables: Variables): number {
  if (name.value !== 'slots') return (CALLS.has(name.value) ? CALL_COST : 1) + rowCost;
  return 1 + (countIn(root, 'slotsEach', MAX_SLOTS_EACH, variables) ?? 1) * rowCost;
}

/** Undefined if the field takes no such count. */
function countIn(field: FieldNode, argument: string, most: number, variables: Variables): number | undefined {
  const preset = DEFAULTS.get(`${field.name.value}.${argument}`);
  const value = field.arguments?.find(({ name }) => name.value === argument)?.value;
  const count = (value && valueFromASTUntyped(value, variables)) ?? (preset && valueFromASTUntyped(preset));
  // A count that is out of range or no number gets its own, clearer error.
  return typeof count === 'number' ? Math.min(Math.max(count, 1), most) : undefined;
}

function assertAtMost(count: number, limit: number, what: string): void {
  if (count > limit) throw exceeded(limit, what);
}

function exceeded(limit: number, what: string): GatewayError {
  return new GatewayError('LIMIT_EXCEEDED', `A GraphQL request may have at most ${limit} ${what}.`, { status: 400 });
}
