import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

// A folder in src imports only from rows below its own.
const layers = [
  ['cli', 'preflight'],
  ['app', 'index', 'testing'],
  ['wiring'],
  ['config', 'settings'],
  ['api', 'portal'],
  ['server'],
  ['sandbox', 'probe'],
  ['notifications', 'records'],
  ['cache', 'inventory', 'upstream'],
  ['fhir', 'limits'],
  ['geo', 'terminology', 'storage'],
  ['element'],
  ['journey'],
  ['async', 'text', 'telemetry', 'package-files'],
  ['domain'],
];

const importRules = layers.flatMap((row, index) =>
  row.map((name) => {
    const peers = index < 4 ? [] : row.filter((peer) => peer !== name);
    const forbidden = [...layers.slice(0, index).flat(), ...peers];
    const patterns = [];
    if (forbidden.length > 0) {
      patterns.push({
        // The inventory has a records.ts of its own.
        regex: `^(\\.\\./)+(${forbidden.join('|')})(/|(?<!records)\\.js$)`,
        message: `${name} imports only from the layers below it; see docs/architecture.md.`,
      });
    }
    if (name === 'domain') {
      patterns.push({
        regex: '^(node:(?!crypto$)|pg$|ioredis$|express$|undici$|fhir/)',
        message: 'domain has no I/O.',
      });
    }
    return {
      files: [`src/${name}/**`, `src/${name}.ts`],
      rules: { 'no-restricted-imports': ['error', { patterns }] },
    };
  }),
);

export default defineConfig(
  { ignores: ['dist', '.data', 'coverage', '**/generated/'] },
  js.configs.recommended,
  typescript.configs.recommended,
  { rules: { 'no-undef': 'off', eqeqeq: ['error', 'smart'] } },
  {
    files: ['src/**/*.{ts,tsx}', 'scripts/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
    },
  },
  importRules,
);
