import { hash } from 'node:crypto';
import type { Request, Response } from 'express';
import { LRUCache } from 'lru-cache';
import type { SearchAnswer } from '../domain/service.js';
import { callOf, contextOf } from './call.js';

interface Answer {
  body: Buffer;
  contentType: string;
  operations: string[] | undefined;
  reuseTests: NonNullable<SearchAnswer['reuse']>[];
}

const MAX_BYTES = 24 * 1024 * 1024;
/** What a page's reuse test holds at most, however little of the page was asked for. */
const BYTES_A_PAGE = 4096;
const BYTES_A_SLOT_ID = 80;
const BYTES_A_SPECIALTY = 1024;
const REMEMBERED_REQUESTS = 65_536;

/**
 * Keeps the finished bytes of answers to searches, because building them costs far more than finding the slots.
 * A request that is the same byte for byte gets them again, for as long as every page in them allows it. Most requests
 * never come again, so an answer is kept only when its request does.
 */
export class ResponseCache {
  readonly #answers = new LRUCache<string, Answer>({ maxSize: MAX_BYTES });
  /** Four bytes of the key of each recent request. */
  readonly #seen = new Uint32Array(REMEMBERED_REQUESTS);

  /** Answers the request and returns true, or leaves it untouched. */
  async resend(req: Request, res: Response): Promise<boolean> {
    if (this.#answers.size === 0) return false;
    const key = keyOf(req, res);
    const answer = this.#answers.get(key);
    if (!answer) return false;
    for (const mayReuse of answer.reuseTests) {
      // The plain path meets the same failure, and knows how to report it.
      if (await mayReuse(callOf(res)).catch(() => false)) continue;
      this.#answers.delete(key);
      return false;
    }
    contextOf(res).operations = answer.operations;
    write(res, answer.body, answer.contentType, true);
    return true;
  }

  /** Sends a successful answer that depends on nothing but the request and these pages, and keeps it if they allow. */
  send(req: Request, res: Response, pages: SearchAnswer[], contentType: string, text: string): void {
    const reuseTests = pages.flatMap((page) => page.reuse ?? []);
    const isKept = pages.length > 0 && reuseTests.length === pages.length && this.#cameBefore(keyOf(req, res));
    const { operations } = contextOf(res);
    if (isKept) {
      const body = ownBuffer(text);
      const size = pages.reduce((sum, page) => sum + bytesOfReuseTest(page), body.length);
      this.#answers.set(keyOf(req, res), { body, contentType, operations, reuseTests }, { size });
    }
    const allCached = pages.every((page) => page.cached);
    write(res, text, contentType, allCached);
  }

  #cameBefore(key: string): boolean {
    const mark = Buffer.from(key, 'base64').readUInt32BE();
    const known = this.#seen[mark % REMEMBERED_REQUESTS] === mark;
    this.#seen[mark % REMEMBERED_REQUESTS] = mark;
    return known;
  }
}

function bytesOfReuseTest({ shapedBy = [], specialties }: SearchAnswer): number {
  return BYTES_A_PAGE + shapedBy.length * BYTES_A_SLOT_ID + specialties.length * BYTES_A_SPECIALTY;
}

/** A hash, because the request may hold a referral code. */
function keyOf(req: Request, res: Response): string {
  return (res.locals.answerKey ??= hashOf(req)) as string;
}

function hashOf(req: Request): string {
  const { accept, 'content-type': contentType } = req.headers;
  const head = `${req.method} ${req.originalUrl}\n${accept}\n${contentType}\n`;
  return hash('sha256', head + (req.body as Buffer).toString('latin1'), 'base64');
}

/** A small Buffer from Node's shared pool would keep the whole pool, and others' requests in it, alive. */
function ownBuffer(text: string): Buffer {
  const buffer = Buffer.allocUnsafeSlow(Buffer.byteLength(text));
  buffer.write(text);
  return buffer;
}

function write(res: Response, body: Buffer | string, contentType: string, cached: boolean): void {
  res.setHeader('X-Cache', cached ? 'hit' : 'miss');
  res.setHeader('Content-Type', contentType);
  res.setHeader('Content-Length', Buffer.byteLength(body));
  res.end(body);
}
