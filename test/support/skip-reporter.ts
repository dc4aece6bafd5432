import type { Reporter } from 'vitest/node';

/** Says which files skipped tests and what they need, and fails the run for it under FAIL_ON_SKIP. */
export const skipReporter: Reporter = {
  onTestRunEnd(modules) {
    const skipping = modules.filter((module) => [...module.children.allTests('skipped')].length > 0);
    if (skipping.length === 0) return;
    console.log('Tests were skipped in:');
    for (const module of skipping) console.log(`  ${module.relativeModuleId}`);
    console.log('They need PostgreSQL, Redis, xmllint, Chromium or REFERENCE_DIR; see docs/architecture.md.');
    if (process.env.FAIL_ON_SKIP) {
      console.log('FAIL_ON_SKIP is set, so this run fails.');
      process.exitCode = 1;
    }
  },
};
