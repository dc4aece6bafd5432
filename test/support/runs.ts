const factor = Number(process.env.TEST_RUNS_FACTOR || 1);
if (!(factor >= 1)) throw new Error('TEST_RUNS_FACTOR must be a number from 1 up.');

/** How often a property is tried: `usual` times in `npm test`, and `TEST_RUNS_FACTOR` times as often in CI. */
export const runs = (usual: number) => Math.round(usual * factor);
