import { isNonNullType, type GraphQLError, type GraphQLResolveInfo } from 'graphql';
import type { Context } from './context.js';

// A query's root fields run at once. Left alone, timing would decide the order of their errors, and which of them are
// reported, since graphql-js stops at the first that makes `data` null and compiled code does not.

type Resolver = (source: unknown, args: unknown, context: Context, info: GraphQLResolveInfo) => unknown;

const AFTER_DATA_WAS_LOST = new Error('An earlier field has made the data null.');

/** The same root resolvers, but each fails only after those before it in the document have settled. */
export function failingInOrder<Resolvers extends object>(resolvers: Resolvers): Resolvers {
  const entries = Object.entries(resolvers as Record<string, Resolver>);
  return Object.fromEntries(entries.map(([name, resolve]) => [name, failingInTurn(resolve)])) as Resolvers;
}

function failingInTurn(resolve: Resolver): Resolver {
  return (source, args, context, info) => {
    const earlier = context.dataIsLost ?? false;
    const result = new Promise((done) => done(resolve(source, args, context, info))).catch(async (error: unknown) => {
      throw (await earlier) ? AFTER_DATA_WAS_LOST : error;
    });
    context.dataIsLost = result.then(
      () => earlier,
      () => isNonNullType(info.returnType) || earlier,
    );
    return result;
  };
}

/** The errors to report, by their place in the document. A fragment's field is at several paths. */
export function inDocumentOrder(errors: readonly GraphQLError[]): GraphQLError[] {
  const compare = (a: GraphQLError, b: GraphQLError): number =>
    (a.locations?.[0]?.line ?? 0) - (b.locations?.[0]?.line ?? 0) ||
    (a.locations?.[0]?.column ?? 0) - (b.locations?.[0]?.column ?? 0) ||
    String(a.path).localeCompare(String(b.path));
  return errors.filter(({ originalError }) => originalError !== AFTER_DATA_WAS_LOST).sort(compare);
}
