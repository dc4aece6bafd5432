import { posix } from 'node:path';
import { unzipSync } from 'fflate';
import { SaxesParser } from 'saxes';
import { badCsv, MAX_FILE_MB } from './csv.js';

export type Attributes = Partial<Record<string, string>>;

/** Elements are named without their prefix. */
export interface XmlVisitor {
  open?(name: string, attributes: Attributes): void;
  /** `text` is what stands directly before the closing tag. */
  close?(name: string, text: string): void;
}

export interface Relationship {
  id: string;
  /** The last word of its URI, such as `styles`. */
  type: string;
  path: string;
}

const CHUNK_BYTES = 1 << 16;

/** The XML parts of an .xlsx file. Their names count in any letter case. */
export class WorkbookArchive {
  private readonly parts: Map<string, Uint8Array>;

  constructor(bytes: Uint8Array) {
    this.parts = new Map(Object.entries(unpack(bytes)).map(([path, part]) => [keyOf(path), part]));
  }

  has(path: string): boolean {
    return this.parts.has(keyOf(path));
  }

  /** Parses a part piece by piece, so that its text is never in memory as a whole. */
  read(path: string, visitor: XmlVisitor): void {
    const part = this.parts.get(keyOf(path));
    if (!part) throw new Error(`${path} is missing`);
    const parser = new SaxesParser({ position: false, xmlns: false });
    let text = '';
    parser.on('text', (more) => (text += more));
    parser.on('cdata', (more) => (text += more));
    parser.on('opentag', ({ name, attributes }) => {
      text = '';
      visitor.open?.(localName(name), attributes);
    });
    parser.on('closetag', ({ name }) => visitor.close?.(localName(name), text));
    const decoder = new TextDecoder(part[0] === 0xff ? 'utf-16le' : part[0] === 0xfe ? 'utf-16be' : 'utf-8');
    for (let at = 0; at < part.length; at += CHUNK_BYTES) {
      parser.write(decoder.decode(part.subarray(at, at + CHUNK_BYTES), { stream: true }));
    }
    parser.close();
  }

  /** The parts that this one refers to. The empty path stands for the archive itself. */
  relationships(path: string): Relationship[] {
    const { dir, base } = posix.parse(path);
    const list = posix.join(dir, '_rels', `${base}.rels`);
    const found: Relationship[] = [];
    if (!this.has(list)) return found;
    this.read(list, {
      open(name, { Id: id = '', Type = '', Target = '' }) {
        if (name !== 'Relationship') return;
        found.push({ id, type: posix.basename(Type), path: posix.resolve('/', dir, Target.replaceAll('\\', '/')) });
      },
    });
    return found;
  }
}

export function isTrue(attribute: string | undefined): boolean {
  return attribute === '1' || attribute === 'true';
}

/** A part is unpacked into a buffer of the size that it declares, so a false size cannot exceed the limit. */
function unpack(bytes: Uint8Array): Record<string, Uint8Array> {
  let total = 0;
  return unzipSync(bytes, {
    filter({ name, size, originalSize }) {
      if (!/\.(xml|rels)$/i.test(name)) return false;
      total += Math.max(size, originalSize);
      if (total <= MAX_FILE_MB * 1e6) return true;
      throw badCsv(`The workbook unpacks to more than the limit of ${MAX_FILE_MB} MB. Split it, or save it as CSV.`);
    },
  });
}

function keyOf(path: string): string {
  return path.replaceAll('\\', '/').replace(/^\//, '').toLowerCase();
}

function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}
