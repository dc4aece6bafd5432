import { hash } from 'node:crypto';
import { OperationTypeNode, visit, type DocumentNode } from 'graphql';
import { LRUCache } from 'lru-cache';
import { checkOperations, checkVariables, parseWithinLimits } from './limits.js';
import type { GraphqlRequest } from './request.js';

interface KnownDocument {
  document: DocumentNode;
  /** False if any part, even one that is skipped, changes something or asks for private state. */
  onlySearches: boolean;
}

export type AdmittedDocument = KnownDocument & { fields: number };

const PRIVATE_FIELDS = new Set(['booking', 'referral', 'now']);
/** A parsed document takes about a hundred bytes for each. */
const MAX_REMEMBERED_CHARACTERS = 100_000;

/** A portal sends the same few documents all day, so each is parsed once. */
export class Documents {
  readonly #known = new LRUCache<string, KnownDocument>({ maxSize: MAX_REMEMBERED_CHARACTERS });

  /** Throws unless the request is within the limits, of which some depend on its variables. */
  admit({ query, variables }: GraphqlRequest): AdmittedDocument {
    checkVariables(variables);
    const key = hash('sha256', query, 'base64');
    let known = this.#known.get(key);
    if (!known) {
      const document = parseWithinLimits(query);
      known = { document, onlySearches: onlySearches(document) };
      this.#known.set(key, known, { size: query.length });
    }
    return { ...known, fields: checkOperations(known.document, variables) };
  }
}

function onlySearches(document: DocumentNode): boolean {
  let result = true;
  visit(document, {
    OperationDefinition: ({ operation }) => void (result &&= operation === OperationTypeNode.QUERY),
    Field: ({ name }) => void (result &&= !PRIVATE_FIELDS.has(name.value)),
  });
  return result;
}
