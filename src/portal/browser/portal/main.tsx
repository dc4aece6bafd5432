import { render } from 'preact';
import { App } from './app.js';

// A referring practice may hand out a link with the code after the #. It leaves the address bar and history at once.
const handedCode = /^#code=([\w-]+)$/.exec(location.hash)?.[1] ?? '';
history.replaceState(null, '', location.pathname);

render(<App handedCode={handedCode} />, document.body);
