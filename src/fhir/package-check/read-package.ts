import { readdir, readFile, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { FhirResource } from 'fhir/r4.js';
import { Parser, type ReadEntry } from 'tar';
import { messageOf, SetupError } from '../../domain/errors.js';
import { decodeText } from '../../text/decode.js';
import { detectFormat, readResource } from '../codec/index.js';

const MAX_FILE_BYTES = 32 * 2 ** 20;
const MAX_PACKAGE_BYTES = 512 * 2 ** 20;
const DEFINITIONS = ['OperationDefinition', 'StructureDefinition', 'CodeSystem'];

export interface FhirPackage {
  /** Name and version from the manifest, if there is one. */
  title: string | undefined;
  definitions: FhirResource[];
  /** `file: cause` for each file that may hold a definition and could not be read. */
  unreadable: string[];
}

/** Reads a folder, a `.tgz` or one file. Nothing is unpacked to disk, so the paths in an archive are mere labels. */
export async function readPackage(path: string): Promise<FhirPackage> {
  const collector = new Collector();
  try {
    const stats = await stat(path);
    if (stats.isDirectory()) await readFolder(path, '', collector);
    else if (!isWanted(path)) await readArchive(path, stats.size, collector);
    else if (collector.admit(basename(path), stats.size)) collector.add(basename(path), await readFile(path));
  } catch (error) {
    throw new SetupError(`Cannot read the package ${path}: ${messageOf(error)}`, { cause: error });
  }
  return collector.found;
}

class Collector {
  readonly found: FhirPackage = { title: undefined, definitions: [], unreadable: [] };
  private bytes = 0;

  admit(name: string, size: number): boolean {
    this.bytes += size;
    if (this.bytes > MAX_PACKAGE_BYTES) throw tooLarge();
    if (!isWanted(name)) return false;
    if (size > MAX_FILE_BYTES) this.found.unreadable.push(`${name}: larger than ${MAX_FILE_BYTES / 2 ** 20} MiB`);
    return size <= MAX_FILE_BYTES;
  }

  add(name: string, bytes: Buffer): void {
    try {
      const text = decodeText(bytes);
      if (text.trim() === '') throw new Error('it is empty');
      if (basename(name) === 'package.json') this.found.title ??= titleOf(text);
      // Examples, indexes and tools' settings lie between the definitions.
      else if (DEFINITIONS.some((type) => text.includes(type)) && /"resourceType"|hl7\.org\/fhir["']/.test(text)) {
        this.keep(readResource(bytes, detectFormat(bytes), { tolerant: true }));
      }
    } catch (error) {
      this.found.unreadable.push(`${name}: ${messageOf(error)}`);
    }
  }

  private keep(resource: FhirResource): void {
    if (DEFINITIONS.includes(resource.resourceType)) this.found.definitions.push(resource);
    if (resource.resourceType !== 'Bundle') return;
    for (const entry of resource.entry ?? []) if (entry.resource) this.keep(entry.resource as FhirResource);
  }
}

async function readFolder(root: string, folder: string, collector: Collector): Promise<void> {
  const entries = await readdir(join(root, folder), { withFileTypes: true });
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const name = join(folder, entry.name);
    if (entry.isDirectory()) {
      if (!entry.name.startsWith('.') && entry.name !== 'node_modules') await readFolder(root, name, collector);
    } else if (isWanted(name)) {
      const stats = await stat(join(root, name));
      if (stats.isFile() && collector.admit(name, stats.size)) collector.add(name, await readFile(join(root, name)));
    }
  }
}

async function readArchive(path: string, size: number, collector: Collector): Promise<void> {
  if (size > MAX_PACKAGE_BYTES) throw tooLarge();
  const archive = await readFile(path);
  if (archive.toString('latin1', 0, 2) === 'PK') throw new Error('it is a zip file; unpack it and give the folder.');
  await new Promise<void>((resolve, reject) => {
    const parser = new Parser({ strict: true });
    parser.on('entry', (entry: ReadEntry) => {
      try {
        if (!collector.admit(entry.path, entry.size) || !entry.type.endsWith('File')) return void entry.resume();
        const chunks: Buffer[] = [];
        entry.on('end', () => collector.add(entry.path, Buffer.concat(chunks)));
        entry.on('data', (chunk) => chunks.push(chunk));
      } catch (error) {
        const failure = new Error(messageOf(error));
        reject(failure);
        parser.abort(failure);
      }
    });
    parser.on('error', (error: Error) => reject(new Error(`it is not a whole .tgz archive (${error.message}).`)));
    parser.on('end', resolve);
    parser.end(archive);
  });
}

/** Dot files are indexes, or what macOS adds to an archive. */
function isWanted(name: string): boolean {
  return /\.(xml|json)$/i.test(name) && !basename(name).startsWith('.');
}

function titleOf(manifest: string): string | undefined {
  const { name, version } = JSON.parse(manifest) as Record<string, unknown>;
  return [name, version].filter((part) => typeof part === 'string').join(' ') || undefined;
}

function tooLarge(): Error {
  return new Error(`it holds more than ${MAX_PACKAGE_BYTES / 2 ** 20} MiB.`);
}
