import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { defaultExclude, defineConfig } from 'vitest/config';
import { skipReporter } from './test/support/skip-reporter.js';

const pathOf = (/** @type {string} */ file) => fileURLToPath(new URL(file, import.meta.url));

// Test files share their worker's modules, which saves seconds for each. One that replaces a module or the clock would
// leave that to the next, so it gets a process of its own.
const isolated = readdirSync(pathOf('test'), { recursive: true, encoding: 'utf8' })
  .map((file) => `test/${file.replaceAll(sep, '/')}`)
  .filter((file) => file.endsWith('.test.ts') && !file.includes('/node_modules/'))
  .filter((file) => /\bvi\.(mock|doMock|resetModules|useFakeTimers)\(/.test(readFileSync(pathOf(file), 'utf8')));

const project = (/** @type {import('vitest/node').ProjectConfig} */ test) => ({
  resolve: {
    alias: {
      // The examples in the docs import the package by its name.
      'termin-gateway/client': pathOf('src/client/index.ts'),
      'termin-gateway': pathOf('src/index.ts'),
      // Vite would give us the ES module and Apollo the CommonJS one, whose classes differ.
      graphql: pathOf('node_modules/graphql/index.js'),
    },
  },
  test: {
    // Generous, because tests create databases and start processes; speed is the benchmark's business.
    testTimeout: 300_000,
    hookTimeout: 300_000,
    expect: { poll: { timeout: 30_000, interval: 20 } },
    experimental: { fsModuleCache: true },
    ...test,
  },
});

export default defineConfig({
  test: {
    globalSetup: ['test/support/build.ts'],
    reporters: [skipReporter, 'default'],
    // One more than there are cores, since tests also wait. Each worker holds databases, so memory sets the upper bound.
    maxWorkers: Math.min(availableParallelism() + 1, 8),
    projects: [
      project({
        name: 'common',
        include: ['test/**/*.test.ts'],
        exclude: [...defaultExclude, ...isolated],
        isolate: false,
      }),
      project({ name: 'isolated', include: isolated }),
    ],
  },
});
