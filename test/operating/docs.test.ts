import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { readConfig, SETTING_NAMES } from '../../src/config.js';
import { packageFile } from '../../src/package-files.js';

const page = readFileSync(packageFile('docs/operations.md'), 'utf8');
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
