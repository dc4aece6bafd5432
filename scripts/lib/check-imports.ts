import { execFileSync } from 'node:child_process';
import { cpSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';

/** Runs the programs in test/consumers in a project that has installed the package, with this checkout's tools. */
export function checkImports(project: string, withTestRunners: boolean): void {
  cpSync('test/consumers', project, { recursive: true });
  const tool = (name: string): string => resolve('node_modules/.bin', name);
  const check = (label: string, ...args: string[]): void => {
    execFileSync(process.execPath, args, { cwd: project, stdio: ['ignore', 2, 2] });
    console.log(`ok: ${label}`);
  };

  const tsc = [tool('tsc'), '--strict', '--types', 'node', '--typeRoots', resolve('node_modules/@types')];
  cpSync(join(project, 'partner.ts'), join(project, 'partner.cts'));
  check('the types, as ES module and as CommonJS', ...tsc, '--module', 'node16', 'partner.ts', 'partner.cts');
  check('every entry, imported', 'partner.js');
  if (!withTestRunners) return;

  check('every entry, required', 'partner.cjs');
  // What `--module commonjs` means up to TypeScript 5: a resolver that does not read `exports`.
  const oldResolver = ['--module', 'commonjs', '--moduleResolution', 'node10', '--ignoreDeprecations', '6.0'];
  check('the types, for an old resolver', ...tsc, ...oldResolver, '--noEmit', '--skipLibCheck', 'partner.ts');
  check('a gateway ends with its parent', '--test', 'lifetime.js');
  check('Jest with CommonJS', tool('jest'), '--config', '{ "testRegex": "jest.test.cjs" }', '--no-watchman');
  symlinkSync(resolve('node_modules/vitest'), join(project, 'node_modules/vitest'));
  check('Vitest with jsdom and happy-dom', tool('vitest'), 'run');
  for (const name of ['axe-core', 'esbuild', 'playwright-core', 'react', 'react-dom']) {
    symlinkSync(resolve('node_modules', name), join(project, 'node_modules', name));
  }
  check('the element and the journey in Chromium, in front of upstream mode', '--test', 'browser/check.js');
}
