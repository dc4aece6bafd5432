import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { packageFile } from '../../src/package-files.js';

const read = (path) => readFileSync(packageFile(path), 'utf8');

it('ships the licence text of each library in the browser code', () => {
  const names = JSON.parse(read('dist/bundled.json')).map((id) => id.slice(0, id.lastIndexOf('@')));
  expect(names).toEqual(expect.arrayContaining(['preact', '@codemirror/view', 'crelt']));
  expect(names).not.toContain('esbuild');
  const notices = read('dist/browser/licenses.txt');
  for (const name of names) expect(notices).toContain(`\n${name} `);
  expect(notices).toContain(read('node_modules/preact/LICENSE').trim());
});

it("gives compose.yaml's Redis a policy that the manual asks for", () => {
  const [, policy] = /'--maxmemory-policy', '(.*?)'/.exec(read('compose.yaml'));
  expect(read('docs/operations.md')).toContain(`\`${policy}\``);
});
