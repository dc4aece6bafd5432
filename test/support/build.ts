import type { TestProject } from 'vitest/node';
import { buildIfStale } from '../../scripts/build-if-stale.js';

/** Commands start from dist, and the gateway serves its pages from there even when it runs from source. */
export function setup(project: TestProject) {
  buildIfStale();
  project.onTestsRerun(buildIfStale);
}
