import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readConfig, SETTING_NAMES } from '../../src/config.js';
import { packageFile } from '../../src/package-files.js';

const page = readFileSync(packageFile('docs/settings.md'), 'utf8');
const rows = [...page.matchAll(/^\| `([A-Z_]+)` +\|([^|]*)\|/gm)].map(([, name, fallback]) => [name, fallback.trim()]);

describe('the table of settings', () => {
  it('has every setting and no other', () => {
    expect(rows.map(([name]) => name).sort()).toEqual([...SETTING_NAMES].sort());
  });

  it('gives the true defaults', () => {
    const defaults = Object.entries(readConfig({})).map(([name, value]) => [name, `\`${value}\``]);
    expect(Object.fromEntries(rows.filter(([, fallback]) => fallback.startsWith('`')))).toEqual(
      Object.fromEntries(defaults),
    );
  });
});

it('links only to files and headings that exist', () => {
  const pages = readdirSync(packageFile('docs'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.md'))
    .map((name) => packageFile(`docs/${name}`));
  const anchorsOf = (file) =>
    [...readFileSync(file, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\p{L}\d _-]/gu, '')
        .replaceAll(' ', '-'),
    );
  const broken = [packageFile('README.md'), ...pages].flatMap((file) =>
    [...readFileSync(file, 'utf8').matchAll(/\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)/g)]
      .filter(([, path, anchor]) => {
        const target = path ? resolve(dirname(file), path) : file;
        return !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor));
      })
      .map(([link]) => `${file}: ${link}`),
  );
  expect(broken).toEqual([]);
});
