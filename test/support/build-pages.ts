import { buildBrowser } from '../../scripts/build/browser.js';

// The gateway serves its pages from dist, also when it runs from source.
export const setup = buildBrowser;
