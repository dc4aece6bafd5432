// Writes the package's type declarations. npm also runs this after `npm ci --omit=dev`, which must not fail for it.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';

const compiler = 'node_modules/typescript/bin/tsc';
if (existsSync(compiler)) execFileSync(process.execPath, [compiler, '-p', 'tsconfig.types.json'], { stdio: 'inherit' });
else console.error('TypeScript is not installed, so dist has no type declarations.');
