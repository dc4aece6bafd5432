import type { Problem } from './problems.js';
import { isNode, resourceNames, type TypeDefinition } from './table.js';

/** A name is repeated only if it looks like one: a word that cannot be a referral code. */
function mayRepeat(name: string): boolean {
  return /^_?[a-z][a-z_-]{0,39}$/i.test(name) && !/^[a-df-hj-np-z]{12}$/i.test(name.replace(/[_-]/g, ''));
}

/** Whether the two differ in two neighbouring letters at most, which covers a slip or a swap. */
function isNear(one: string, other: string): boolean {
  const shortest = Math.min(one.length, other.length);
  let same = 0;
  while (same < shortest && one[same] === other[same]) same++;
  for (let back = 1; same < shortest && one.at(-back) === other.at(-back); back++) same++;
  return same >= 2 && Math.max(one.length, other.length) - same <= 2;
}

function suggestion(name: string, known: Iterable<string>): string {
  const lower = name.toLowerCase();
  const near = [...known].find((candidate) => isNear(lower, candidate.toLowerCase()));
  return near ? ` Did you mean "${near}"?` : '';
}

export function unknownElement(parentPath: string, type: TypeDefinition, name: string): Problem {
  if (!mayRepeat(name)) return { path: parentPath, message: `${type.name} has no element of that name.` };
  return {
    path: `${parentPath}.${name}`,
    message: `Unknown element "${name}" in ${type.name}.${suggestion(name, type.byName.keys())}`,
  };
}

export function unknownResource(path: string, name: unknown): Problem {
  if (typeof name !== 'string' || !mayRepeat(name)) return { path, message: 'Expected a FHIR R4 resource type.' };
  return { path, message: `"${name}" is not a FHIR R4 resource type.${suggestion(name, resourceNames())}` };
}

export function unknownAttribute(name: string): string {
  return mayRepeat(name) ? `Unknown attribute "${name}".` : 'Unknown attribute.';
}

export function parameterName(parameter: unknown): string | undefined {
  return isNode(parameter) && typeof parameter.name === 'string' && mayRepeat(parameter.name)
    ? parameter.name
    : undefined;
}
