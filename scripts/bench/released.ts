import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';

export const FIRST_RELEASE = 'e00c334';
export const SECOND_RELEASE = '71bbb89';

/** Builds a released commit in a new folder, on the packages that it locked, and returns the path of its command. */
export function buildReleased(commit: string, folder: string): string {
  mkdirSync(folder);
  const archive = join(folder, 'source.tar');
  try {
    execFileSync('git', ['archive', '--output', archive, commit], { stdio: 'pipe' });
  } catch (cause) {
    throw new Error(`This part needs a git clone that holds ${commit}; try git fetch --unshallow.`, { cause });
  }
  execFileSync('tar', ['-xf', archive], { cwd: folder });
  const flags = ['--omit=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--prefer-offline'];
  execFileSync('npm', ['ci', ...flags], { cwd: folder, stdio: 'pipe' });
  execFileSync(process.execPath, ['scripts/build/build.js'], { cwd: folder });
  return join(folder, 'dist/cli.js');
}
