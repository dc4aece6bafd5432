// `npm run bench`: docs/performance.md has the method. This process makes the load; the servers are its children.
import { cpus, totalmem } from 'node:os';
import { Argument, InvalidArgumentError, program } from 'commander';
import { printHeader, progress, reportFailure } from './report.js';
import { Rig, type Options } from './rig.js';
import { batch } from './work/batch.js';
import { hitsUnderBookings, soak } from './work/bookings.js';
import { cachedSearches } from './work/cached.js';
import { codec } from './work/codec.js';
import { differingSearches } from './work/differing.js';
import { imports } from './work/import.js';
import { largestAnswer } from './work/largest-answer.js';
import { offersAndDays } from './work/offers.js';
import { production } from './work/production.js';
import { scenarios } from './work/scenario.js';
import { records } from './work/records.js';
import { embeddedStart } from './work/start.js';
import { uncachedOverHttp, uncachedSql } from './work/uncached.js';
import { visitBill } from './work/visit-bill.js';
import { visitSteps } from './work/visit-steps.js';
import { wholeVisits } from './work/visits.js';
import { watches } from './work/watches.js';

/** Those that compare answers with the baseline's copy of the data come before those that change it. */
const PARTS = {
  differing: differingSearches,
  visits: wholeVisits,
  largest: largestAnswer,
  production,
  visit: visitSteps,
  start: embeddedStart,
  scenario: scenarios,
  sql: uncachedSql,
  uncached: uncachedOverHttp,
  offers: offersAndDays,
  cached: cachedSearches,
  watches,
  records,
  bill: visitBill,
  codec,
  batch,
  import: imports,
  bookings: hitsUnderBookings,
  soak,
};

function upTo(most: number): (text: string) => number {
  return (text) => {
    if (/^[1-9]\d*$/.test(text) && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It is a whole number from 1 to ${most}.`);
  };
}

program
  .name('npm run bench --')
  .addArgument(new Argument('[parts...]', 'all of them by default').choices(Object.keys(PARTS)))
  .option('--rounds <n>', 'measured rounds', upTo(50), 5)
  .option('--seconds <n>', 'length of a round under load', upTo(60), 3)
  .option('--schedules <n>', 'size of the data, at 20 slots each', upTo(1_000_000), 100_000)
  .option('--practices <n>', 'size of the data that the released commit is compared on', upTo(1_000_000), 10_000)
  .option('--soak-minutes <n>', 'length of the memory test', upTo(60), 10)
  .option('--patients <n>', 'who arrive within the minute of the part "production"', upTo(1000), 300)
  .option('--commit <commit>', 'runs the parts "largest" and "production" on this commit, not on the checkout')
  .parse();

const rig = new Rig(program.opts<Options>());
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, () => {
    // The work fails when its servers go, which must not cut the tidying short.
    process.on('uncaughtException', () => undefined);
    void rig.close().then(() => process.exit(1));
  });
}

console.log(
  `${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}\n`,
);
printHeader();
try {
  for (const [name, run] of Object.entries(PARTS)) {
    if (program.args.length > 0 && !program.args.includes(name)) continue;
    if (rig.isClosed) break;
    progress(name);
    const began = performance.now();
    await run(rig).catch((error: unknown) => reportFailure(name, error));
    await rig.endPart();
    progress(`${name} took ${Math.round((performance.now() - began) / 1000)} s`);
  }
} finally {
  await rig.close();
}
// A part that failed may have left a connection open.
process.exit();
