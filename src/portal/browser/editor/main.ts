import { json } from '@codemirror/lang-json';
import { EditorState, Prec, type Extension } from '@codemirror/state';
import { EditorView, keymap } from '@codemirror/view';
import { graphql, graphqlLanguageSupport, updateSchema } from 'cm6-graphql';
import { basicSetup } from 'codemirror';
import { buildClientSchema, getIntrospectionQuery, printSchema, type IntrospectionQuery } from 'graphql';
import type { Referral } from '../../../client/index.js';
import { examplesWith } from './examples.js';

function element<T extends HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

function editor(id: string, ...extensions: Extension[]): EditorView {
  const runKey = Prec.highest(keymap.of([{ key: 'Mod-Enter', run: () => Boolean(run()) }]));
  const label = EditorView.contentAttributes.of({ 'aria-label': id });
  return new EditorView({
    parent: element(id),
    extensions: [runKey, basicSetup, label, EditorView.lineWrapping, extensions],
  });
}

function show(view: EditorView, text: string): void {
  view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: text } });
}

const query = editor('query', graphql());
const variables = editor('variables', json());
const answer = editor('answer', json(), EditorState.readOnly.of(true));
const schemaText = editor('schema', graphqlLanguageSupport(), EditorState.readOnly.of(true));
const token = element<HTMLInputElement>('token');
const examples = element<HTMLSelectElement>('examples');

function post(body: object): Promise<Response> {
  const authorization = token.value ? { authorization: `Bearer ${token.value.trim()}` } : undefined;
  const headers = { 'content-type': 'application/json', ...authorization };
  return fetch(location.pathname, { method: 'POST', headers, body: JSON.stringify(body) });
}

async function run(): Promise<void> {
  const status = element('status');
  const began = performance.now();
  status.textContent = 'running…';
  try {
    const given: unknown = JSON.parse(variables.state.doc.toString().trim() || '{}');
    const response = await post({ query: query.state.doc.toString(), variables: given });
    show(answer, JSON.stringify(await response.json(), null, 2));
    const cache = response.headers.get('x-cache');
    status.textContent = `HTTP ${response.status}, ${Math.round(performance.now() - began)} ms${cache ? `, cache ${cache}` : ''}`;
  } catch (error) {
    show(answer, String(error));
    status.textContent = 'the variables are not JSON, or no JSON answer came';
  }
}

async function loadSchema(): Promise<void> {
  try {
    const response = await post({ query: getIntrospectionQuery() });
    const { data, errors } = (await response.json()) as { data?: IntrospectionQuery; errors?: { message: string }[] };
    if (!data) throw new Error(errors?.[0]?.message);
    const schema = buildClientSchema(data);
    updateSchema(query, schema);
    show(schemaText, printSchema(schema));
  } catch (error) {
    show(schemaText, `# The schema did not load. ${String(error)}`);
  }
}

/** A rehearsal takes no search without a code. Outside the sandbox there is none to be had. */
async function freeSandboxCode(): Promise<string | undefined> {
  try {
    const { referrals } = (await (await fetch('/sandbox/referrals')).json()) as { referrals: Referral[] };
    return referrals.find(({ status }) => status === 'FREE')?.code;
  } catch {
    return undefined;
  }
}

const EXAMPLES = examplesWith(await freeSandboxCode());

function showExample(): void {
  const example = EXAMPLES[examples.value];
  show(query, example?.query ?? '');
  show(variables, JSON.stringify(example?.variables, null, 2));
}

examples.append(...Object.keys(EXAMPLES).map((name) => new Option(name)));
examples.addEventListener('change', showExample);
token.addEventListener('change', () => void loadSchema());
element('run').addEventListener('click', () => void run());
showExample();
await loadSchema();
