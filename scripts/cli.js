// The command line in a checkout: installs and builds what is missing or stale, then runs in this process.
import { buildIfStale } from './build-if-stale.js';
import { install } from './install.js';

install({ dev: false });
buildIfStale();
await import(new URL('../dist/cli.js', import.meta.url).href);
