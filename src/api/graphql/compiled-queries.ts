import type { ApolloServerPlugin, GraphQLRequestContextResponseForOperation } from '@apollo/server';
import {
  getArgumentValues,
  getVariableValues,
  GraphQLObjectType,
  GraphQLSchema,
  Kind,
  OperationTypeNode,
  visit,
  type DocumentNode,
  type ExecutionResult,
  type FieldNode,
  type GraphQLField,
  type GraphQLFieldConfig,
} from 'graphql';
import type { CompiledQuery } from 'graphql-jit';
import type { ServerContext } from './context.js';
import type { Documents } from './documents.js';
import type { Variables } from './limits.js';

/** Compiling costs as much as some dozens of plain runs, so a query must have come often. */
export const PLAIN_RUNS = 20;
/** The code grows with the fields, and repeats each field's path several times. */
const MAX_FIELDS = 300;
const MAX_ALIAS_LENGTH = 32;

type Operation = GraphQLRequestContextResponseForOperation<ServerContext>;

/** Runs the queries that come again and again as compiled code. Apollo Server has parsed and validated them. */
export function compiledQueries(documents: Documents): ApolloServerPlugin<ServerContext> {
  let bare: GraphQLSchema | undefined;

  async function queryFor({
    queryHash = '',
    schema,
    document,
    contextValue,
  }: Operation): Promise<CompiledQuery | undefined> {
    const stored = documents.find(queryHash);
    if (!stored || stored.compiled) return stored?.compiled;
    const { fields } = contextValue;
    if (++stored.runs !== PLAIN_RUNS + 1 || fields > MAX_FIELDS || !isOrdinary(document)) return undefined;
    // It takes a tenth of a second to load, which a test's short-lived gateway need not pay.
    const { compileQuery, isCompiledQuery } = await import('graphql-jit');
    const query = compileQuery(
      (bare ??= withoutArguments(schema)),
      visit(document, { VariableDefinition: () => null }),
    );
    if (!isCompiledQuery(query)) return undefined;
    documents.addCompiled(queryHash, stored, query, fields);
    return query;
  }

  async function run(context: Operation): Promise<ExecutionResult | undefined> {
    const { operation, schema, request, contextValue } = context;
    const query = operation?.operation === OperationTypeNode.QUERY && (await queryFor(context));
    if (!query) return undefined;
    const declared = operation.variableDefinitions ?? [];
    const { coerced } = getVariableValues(schema, declared, request.variables ?? {}, { maxErrors: 1 });
    return coerced && query.query(coerced, contextValue, {});
  }

  const listener = {
    async responseForOperation(context: Operation) {
      const result = await run(context);
      if (!result) return null;
      if (result.errors) context.contextValue.onErrors(result.errors, context);
      return { http: context.response.http, body: { kind: 'single' as const, singleResult: { data: result.data } } };
    },
  };
  return { requestDidStart: () => Promise.resolve(listener) };
}

/**
 * The compiler reads defaults and variables by rules of its own, and writes literals into its code. So it gets to see no
 * argument: graphql-js reads them, from variables that come as the root value. Only root fields have any.
 */
function withoutArguments(schema: GraphQLSchema): GraphQLSchema {
  const bareField = (field: GraphQLField<unknown, unknown>): GraphQLFieldConfig<Variables, ServerContext> => ({
    type: field.type,
    resolve: (variables, _, context, info) =>
      field.resolve?.(undefined, getArgumentValues(field, info.fieldNodes[0] as FieldNode, variables), context, info),
  });
  const fields = Object.values(schema.getQueryType()?.getFields() ?? {}).map(
    (field) => [field.name, bareField(field)] as const,
  );
  return new GraphQLSchema({ query: new GraphQLObjectType({ name: 'Query', fields: Object.fromEntries(fields) }) });
}

/**
 * Directives need variables, and introspection the whole schema. Some aliases mean something to JavaScript, and the
 * compiler joins paths with underscores, so that it would take `referral_booking` for `booking { referral }`.
 */
function isOrdinary(document: DocumentNode): boolean {
  let result = document.definitions.filter(({ kind }) => kind === Kind.OPERATION_DEFINITION).length === 1;
  visit(document, {
    Directive: () => void (result = false),
    Field: ({ alias }) =>
      void (result &&= !alias || (alias.value.length <= MAX_ALIAS_LENGTH && !alias.value.includes('_'))),
    Name: ({ value }) =>
      void (result &&= value === '__typename' || !(value.startsWith('__') || value in Object.prototype)),
  });
  return result;
}
