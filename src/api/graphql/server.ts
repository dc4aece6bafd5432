import { ApolloServer } from '@apollo/server';
import {
  ApolloServerPluginCacheControlDisabled,
  ApolloServerPluginLandingPageDisabled,
  ApolloServerPluginSchemaReportingDisabled,
  ApolloServerPluginUsageReportingDisabled,
} from '@apollo/server/plugin/disabled';
import { compiledQueries } from './compiled-queries.js';
import type { ServerContext } from './context.js';
import { Documents } from './documents.js';
import { resolvers } from './resolvers.js';
import { typeDefs } from './type-defs.js';

export async function startApollo(documents = new Documents()): Promise<ApolloServer<ServerContext>> {
  const server = new ApolloServer<ServerContext>({
    typeDefs,
    resolvers,
    documentStore: documents,
    introspection: true,
    persistedQueries: false,
    includeStacktraceInErrorResponses: false,
    stopOnTerminationSignals: false,
    // Each error costs a search for what was meant.
    validationOptions: { maxErrors: 10 },
    executionOptions: { maxCoercionErrors: 10 },
    plugins: [
      ApolloServerPluginCacheControlDisabled(),
      ApolloServerPluginLandingPageDisabled(),
      // Apollo would send queries to its cloud as soon as it found APOLLO_KEY in the environment.
      ApolloServerPluginSchemaReportingDisabled(),
      ApolloServerPluginUsageReportingDisabled(),
      compiledQueries(documents),
      {
        requestDidStart: () =>
          Promise.resolve({
            didEncounterErrors: (context) => Promise.resolve(context.contextValue.onErrors(context.errors, context)),
          }),
      },
    ],
  });
  await server.start();
  return server;
}
