import { escapeAttribute } from '../fhir/codec/characters.js';
import type { CheckResult } from './results.js';

export function resultTable(results: CheckResult[]): string {
  const width = Math.max(...results.map(({ name }) => name.length));
  const row = (outcome: string, name: string, detail: string): string =>
    `${outcome.padEnd(6)}  ${name.padEnd(width)}  ${detail}`.trimEnd();
  return [
    row('Result', 'Check', 'Detail'),
    ...results.map(({ name, outcome, detail }) => row(outcome === 'fail' ? 'FAIL' : outcome, name, detail)),
    '',
    `${count(results, 'pass')} passed, ${count(results, 'fail')} failed, ${count(results, 'skip')} skipped\n`,
  ].join('\n');
}

export function junitXml(results: CheckResult[]): string {
  const totals = `tests="${results.length}" failures="${count(results, 'fail')}" errors="0"`;
  const cases = results.map(({ name, outcome, detail }) => {
    const opening = `<testcase classname="probe.${name.split('/', 1).join()}" name="${name}"`;
    if (outcome === 'pass') return `    ${opening}/>`;
    const element = outcome === 'fail' ? 'failure' : 'skipped';
    return `    ${opening}><${element} message="${escapeAttribute(detail)}"/></testcase>`;
  });
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${totals}>`,
    `  <testsuite name="termin-gateway probe" ${totals} skipped="${count(results, 'skip')}">`,
    ...cases,
    '  </testsuite>',
    '</testsuites>\n',
  ].join('\n');
}

function count(results: CheckResult[], outcome: CheckResult['outcome']): number {
  return results.filter((result) => result.outcome === outcome).length;
}
