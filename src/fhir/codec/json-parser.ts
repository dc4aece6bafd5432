import { CHARACTERS_A_STEP, runAtOnce, type Steps } from '../../async/steps.js';
import { keepSpelling } from './decimals.js';
import { MAX_JSON_DEPTH, tooDeep } from './outline.js';
import type { Place } from './places.js';
import { DocumentError } from './problems.js';

// eslint-disable-next-line no-control-regex -- JSON forbids them in a string
const PLAIN_STRING = /"[^"\\\0-\x1f]*"/y;
const LITERAL = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const WORDS = new Map([
  ['true', true],
  ['false', false],
  ['null', null],
]);

/**
 * `JSON.parse` will not do: it knows no lines and no depth limit, quotes the input in its errors, lets a repeated key
 * overwrite the first and forgets how a decimal was spelt.
 */
class JsonParser {
  private position = 0;
  private line = 1;
  private pauseAt = CHARACTERS_A_STEP;

  constructor(private readonly text: string) {}

  *document(root: Place | undefined): Steps<unknown> {
    const value = yield* this.value([], 0, root, 0);
    if (this.peek() !== undefined) this.fail('expected the end of the document');
    return value;
  }

  private fail(cause: string): never {
    const early = this.position >= this.text.length ? 'it ends too early; ' : '';
    throw new DocumentError({ path: '', line: this.line, message: `The JSON is not well-formed: ${early}${cause}.` });
  }

  /** The next character after any white space. */
  private peek(): string | undefined {
    for (; ; this.position++) {
      const next = this.text[this.position];
      if (next === '\n' || (next === '\r' && this.text[this.position + 1] !== '\n')) this.line++;
      else if (next !== ' ' && next !== '\t' && next !== '\r') return next;
    }
  }

  private take(character: string): boolean {
    if (this.peek() !== character) return false;
    this.position++;
    return true;
  }

  private match(pattern: RegExp): string | undefined {
    const start = (pattern.lastIndex = this.position);
    if (!pattern.test(this.text)) return undefined;
    this.position = pattern.lastIndex;
    return this.text.slice(start, this.position);
  }

  private *value(holder: object, key: string | number, place: Place | undefined, depth: number): Steps<unknown> {
    if (this.position > this.pauseAt) {
      this.pauseAt = this.position + CHARACTERS_A_STEP;
      yield;
    }
    const next = this.peek();
    if (place) place.line ??= this.line;
    if (next === '"') return this.string();
    if (next === '{' || next === '[') {
      if (depth >= MAX_JSON_DEPTH) throw tooDeep('json', this.line);
      this.position++;
      return yield* next === '{' ? this.object(place, depth + 1) : this.array(place, depth + 1);
    }
    const literal = this.match(LITERAL) ?? this.fail('expected a value');
    if (WORDS.has(literal)) return WORDS.get(literal);
    keepSpelling(holder, key, literal);
    return Number(literal);
  }

  private string(): string {
    const plain = this.match(PLAIN_STRING);
    if (plain !== undefined) return plain.slice(1, -1);
    const { text, position: start } = this;
    let end = start + 1;
    while (end < text.length && text[end] !== '"') end += text[end] === '\\' ? 2 : 1;
    this.position = end + 1;
    try {
      return JSON.parse(text.slice(start, this.position)) as string;
    } catch {
      return this.fail('a string is not closed, or has a line break or a wrong escape');
    }
  }

  private *object(place: Place | undefined, depth: number): Steps<object> {
    const object: Record<string, unknown> = {};
    if (this.take('}')) return object;
    do {
      if (this.peek() !== '"') this.fail('expected a property name in double quotes');
      const key = this.string();
      if (key === '__proto__') this.fail('a property has a reserved name');
      if (Object.hasOwn(object, key)) this.fail('a property appears twice');
      if (!this.take(':')) this.fail('expected a colon');
      object[key] = yield* this.value(object, key, place?.below.get(key.replace(/^_/, '')), depth);
    } while (this.take(','));
    if (!this.take('}')) this.fail('expected a comma or }');
    return object;
  }

  private *array(place: Place | undefined, depth: number): Steps<unknown[]> {
    const array: unknown[] = [];
    if (this.take(']')) return array;
    do array.push(yield* this.value(array, array.length, place?.below.get(String(array.length)), depth));
    while (this.take(','));
    if (!this.take(']')) this.fail('expected a comma or ]');
    return array;
  }
}

export function parseJson(text: string, places?: Place): unknown {
  return runAtOnce(parseJsonInSteps(text, places));
}

export function parseJsonInSteps(text: string, places?: Place): Steps<unknown> {
  return new JsonParser(text).document(places);
}
