import { render } from 'preact';
import { App } from './app.js';
import { takeCodeFromLink } from './use-views.js';

render(<App linkedCode={takeCodeFromLink()} />, document.body);
