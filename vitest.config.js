import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // Generous, because tests create databases and start processes; speed is the benchmark's business.
    testTimeout: 120_000,
    hookTimeout: 180_000,
  },
});
