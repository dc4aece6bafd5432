const factor = Number(process.env.TEST_RUNS_FACTOR || 1);
if (!(factor >= 1)) throw new Error('TEST_RUNS_FACTOR must be a number from 1 up.');

/** How often a property is tried: `usual` times in `npm test`, and `TEST_RUNS_FACTOR` times as often in CI. */
export const runs = (usual: number) => Math.round(usual * factor);

/** Every `step`th of a long list of cases in `npm test`, and all of them when `TEST_RUNS_FACTOR` asks for more. */
export const sampleOf = <T>(cases: T[], step: number) => cases.filter((_, index) => factor > 1 || index % step === 0);
