import type { Command } from 'commander';

export function register(program: Command): void {
  program
    .command('preflight')
    .description('check the settings, the database, Redis, the service and the receivers, without a billed call')
    .action(run);
}

async function run(): Promise<void> {
  const { preflight } = await import('../preflight/preflight.js');
  const results = await preflight(process.env);
  for (const { name, findings, notes, skipped } of results) {
    const status = findings.length > 0 ? 'FAIL' : skipped ? 'skip' : 'ok';
    console.log(`${status.padEnd(5)} ${name}`);
    for (const finding of findings) console.log(`      ! ${finding}`);
    for (const note of notes) console.log(`      ${note}`);
  }
  const count = results.flatMap(({ findings }) => findings).length;
  console.log(`\n${count === 0 ? 'No' : count} ${count === 1 ? 'finding' : 'findings'}.`);
  if (count > 0) process.exitCode = 1;
}
