import { hash } from 'node:crypto';
import type { DocumentStore } from '@apollo/server';
import { getOperationAST, OperationTypeNode, type DocumentNode } from 'graphql';
import type { CompiledQuery } from 'graphql-jit';
import { LRUCache } from 'lru-cache';
import { overloaded } from '../../server/errors.js';
import { checkOperations, checkVariables, parseWithinLimits } from './limits.js';
import { operationsOf } from './operations.js';
import type { GraphqlRequest } from './request.js';

/** A document that Apollo Server has validated. */
export interface StoredDocument {
  document: DocumentNode;
  bytes: number;
  runs: number;
  compiled?: CompiledQuery;
}

/** What is known of a request before it runs. */
export interface Admitted {
  key: string;
  bytes: number;
  /** With its fragments spread out. */
  fields: number;
  /** Its answer takes much memory, or its document does and no running request holds that already. */
  isLarge: boolean;
  isMutation: boolean;
  operations: string[];
}

const KIB = 1024;
const MAX_STORED_BYTES = 32 * KIB * KIB;
const MAX_BYTES_IN_USE = 64 * KIB * KIB;
/** Larger documents get only half of that, so that they leave room for the usual ones. */
const LARGE_BYTES = 256 * KIB;
const LARGE_ANSWER_VALUES = 4000;

// Upper bounds, measured on the heap. Each comment is a token, and each escape a piece of a string.
const BYTES_A_DOCUMENT = 8 * KIB;
const BYTES_A_TOKEN = 480;
const BYTES_A_CHARACTER = 4;
const BYTES_AN_ESCAPE = 96;
const BYTES_A_COMPILED_FIELD = 8 * KIB;

/** The one store of parsed documents and their compiled code. Apollo Server fills it, and reads from it too. */
export class Documents implements DocumentStore {
  readonly #stored = new LRUCache<string, StoredDocument>({ maxSize: MAX_STORED_BYTES });
  /** How many running requests hold each document, stored or not. */
  readonly #users = new Map<string, number>();
  #bytesInUse = 0;

  /** Throws unless the request is within the limits, of which some depend on its variables. */
  admit({ query, variables, operationName }: GraphqlRequest): Admitted {
    checkVariables(variables);
    const key = hash('sha256', query);
    const stored = this.#stored.get(key);
    const document = stored?.document ?? parseWithinLimits(query);
    const bytes = stored?.bytes ?? bytesOf(document);
    const { fields, values } = checkOperations(document, variables);
    return {
      key,
      bytes,
      fields,
      isLarge: (bytes > LARGE_BYTES && !this.#users.has(key)) || values > LARGE_ANSWER_VALUES,
      isMutation: getOperationAST(document, operationName)?.operation === OperationTypeNode.MUTATION,
      operations: operationsOf(document, operationName),
    };
  }

  /** Runs a request, unless slow ones already hold too many other documents. */
  async holding<Result>({ key, bytes }: Admitted, run: () => Promise<Result>): Promise<Result> {
    const users = this.#users.get(key) ?? 0;
    const room = bytes > LARGE_BYTES ? MAX_BYTES_IN_USE / 2 : MAX_BYTES_IN_USE;
    if (users === 0 && this.#bytesInUse + bytes > room) throw overloaded();
    if (users === 0) this.#bytesInUse += bytes;
    this.#users.set(key, users + 1);
    try {
      return await run();
    } finally {
      const others = (this.#users.get(key) ?? 1) - 1;
      if (others > 0) this.#users.set(key, others);
      else if (this.#users.delete(key)) this.#bytesInUse -= bytes;
    }
  }

  find(key: string): StoredDocument | undefined {
    return this.#stored.get(key);
  }

  addCompiled(key: string, stored: StoredDocument, compiled: CompiledQuery, fields: number): void {
    this.#stored.set(key, { ...stored, compiled }, { size: stored.bytes + fields * BYTES_A_COMPILED_FIELD });
  }

  get(apolloKey: string): Promise<DocumentNode | undefined> {
    return Promise.resolve(this.find(hashIn(apolloKey))?.document);
  }

  set(apolloKey: string, document: DocumentNode): Promise<void> {
    const bytes = bytesOf(document);
    this.#stored.set(hashIn(apolloKey), { document, bytes, runs: 0 }, { size: bytes });
    return Promise.resolve();
  }

  delete(apolloKey: string): Promise<boolean> {
    return Promise.resolve(this.#stored.delete(hashIn(apolloKey)));
  }
}

/** Apollo's key is a prefix of its own and the text's SHA-256, in hex. */
function hashIn(apolloKey: string): string {
  return apolloKey.slice(-64);
}

/** Through its locations, a parsed document keeps its text and every token alive. */
function bytesOf({ loc }: DocumentNode): number {
  const text = loc?.source.body ?? '';
  let bytes = BYTES_A_DOCUMENT + text.length * BYTES_A_CHARACTER + (text.split('\\').length - 1) * BYTES_AN_ESCAPE;
  for (let token = loc?.startToken ?? null; token; token = token.next) bytes += BYTES_A_TOKEN;
  return bytes;
}
