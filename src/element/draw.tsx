import { render } from 'preact';
import { App } from './app.js';
import type { Host } from './context.js';
import css from './styles/index.css';

let sheet: CSSStyleSheet | undefined;

export function draw(root: ShadowRoot, host: Host): void {
  // Unlike a <style>, a constructed sheet needs no `unsafe-inline`.
  if (!sheet) (sheet = new CSSStyleSheet()).replaceSync(css);
  if (root.adoptedStyleSheets.length === 0) root.adoptedStyleSheets = [sheet];
  render(<App key={host.journey} host={host} />, root);
}

export function erase(root: ShadowRoot): void {
  render(null, root);
}
