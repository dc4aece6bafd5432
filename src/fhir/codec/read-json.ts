import type { Steps } from '../../async/steps.js';
import { replaceForbidden } from './characters.js';
import { keepSpelling, spellingOf } from './decimals.js';
import { listOf } from './members.js';
import { cleanNarrative } from './narrative.js';
import { respell, valueOf, type Primitive } from './primitives.js';
import { DocumentError, type Report } from './problems.js';
import {
  isNode,
  resourceTypeNamed,
  typeNamed,
  type ElementDefinition,
  type FhirNode,
  type TypeDefinition,
} from './table.js';
import { parameterName, unknownElement, unknownResource } from './unknown-names.js';

const VALUES_A_STEP = 500;

/** Copies parsed JSON element by element, leaving out and reporting what does not fit the element table. */
class ResourceCopier {
  private values = 0;

  constructor(private readonly report: Report) {}

  *resource(value: unknown, path: string): Steps<FhirNode | undefined> {
    if (!isNode(value) || value.resourceType === undefined) {
      return this.complain(path, 'Expected a FHIR resource: a JSON object with a "resourceType".');
    }
    const type = resourceTypeNamed(value.resourceType);
    if (type) return yield* this.fill({ resourceType: type.name }, value, type, path || type.name);
    this.report(unknownResource(path, value.resourceType));
    return undefined;
  }

  private complain(path: string, message: string, harmless = false): undefined {
    this.report({ path, message, harmless });
    return undefined;
  }

  private isPauseDue(): boolean {
    return ++this.values % VALUES_A_STEP === 0;
  }

  *fill(copy: FhirNode, source: FhirNode, type: TypeDefinition, path: string): Steps<FhirNode> {
    let chosen: Map<string, ElementDefinition> | undefined;
    for (const key in source) {
      if (this.isPauseDue()) yield;
      if (source[key] === undefined || (key === 'resourceType' && type.isResource)) continue;
      const isExtras = key.startsWith('_');
      const element = type.byName.get(isExtras ? key.slice(1) : key);
      if (!element || (isExtras && (!element.primitive || element.isAttribute))) {
        this.report(unknownElement(path, type, key));
        continue;
      }
      if (isExtras && source[element.name] !== undefined) continue;
      const ownPath = `${path}.${element.name}`;
      if (chosen?.has(element.label)) this.complain(ownPath, `Expected ${element.label} only once.`);
      else if (element.primitive) yield* this.copyPrimitives(copy, source, element, element.primitive, ownPath);
      else yield* this.copyChildren(copy, source[key], element, ownPath);
      if (element.label !== element.name) (chosen ??= new Map()).set(element.label, element);
    }
    return copy;
  }

  private itemsOf(value: unknown, { repeats }: ElementDefinition, path: string): unknown[] {
    if (value === undefined) return [];
    if (!Array.isArray(value)) {
      if (repeats) this.complain(path, 'Expected an array.');
      return [value];
    }
    if (!repeats) this.complain(path, 'Expected a single value, not an array.');
    else if (value.length === 0) this.complain(path, 'Expected no empty array.', true);
    return repeats ? value : value.slice(0, 1);
  }

  private *copyChildren(copy: FhirNode, value: unknown, element: ElementDefinition, path: string): Steps<void> {
    const children = [];
    for (const [index, item] of this.itemsOf(value, element, path).entries()) {
      if (this.isPauseDue()) yield;
      const child = yield* this.child(item, element.typeName, element.repeats ? `${path}[${index}]` : path);
      if (child !== undefined) children.push(child);
    }
    if (children.length > 0) copy[element.name] = element.repeats ? children : children[0];
  }

  private *child(value: unknown, typeName: string, path: string): Steps<FhirNode | string | undefined> {
    if (typeName === 'Resource') return yield* this.resource(value, path);
    if (typeName !== 'xhtml') return yield* this.complex(value, typeName, path);
    if (typeof value !== 'string') return this.complain(path, 'Expected XHTML in a JSON string.');
    const { xhtml, fault } = cleanNarrative(value);
    if (fault) this.complain(path, fault);
    return xhtml;
  }

  /** Always gives an object, so that later repeats keep their positions. */
  private *complex(value: unknown, typeName: string, path: string): Steps<FhirNode> {
    if (!isNode(value)) return this.complain(path, `Expected a JSON object (${typeName}).`) ?? {};
    if (Object.keys(value).length === 0) this.complain(path, 'Expected content, not an empty object.', true);
    return yield* this.fill({}, value, typeNamed(typeName), path);
  }

  private *copyPrimitives(
    copy: FhirNode,
    source: FhirNode,
    element: ElementDefinition,
    primitive: Primitive,
    path: string,
  ): Steps<void> {
    const { name, extrasName, repeats } = element;
    const givenValues = this.itemsOf(source[name], element, path);
    const givenExtras = element.isAttribute ? [] : this.itemsOf(source[extrasName], element, path);
    const values: unknown[] = [];
    const extras: unknown[] = [];
    for (let index = 0; index < Math.max(givenValues.length, givenExtras.length); index++) {
      if (this.isPauseDue()) yield;
      const itemPath = repeats ? `${path}[${index}]` : path;
      const given = givenValues[index];
      const extra = givenExtras[index] == null ? null : yield* this.complex(givenExtras[index], 'Element', itemPath);
      const hasExtras = extra?.id !== undefined || extra?.extension !== undefined;
      let spelling: string | undefined;
      if (given != null || !hasExtras) {
        const number =
          typeof given === 'number' && spellingOf(repeats ? givenValues : source, repeats ? index : name, given);
        spelling = this.checked(given, element.typeName === 'decimal' && number, primitive, itemPath);
      }
      if (spelling === undefined && !hasExtras) continue;
      if (spelling !== undefined && element.typeName === 'decimal') {
        keepSpelling(repeats ? values : copy, repeats ? values.length : name, spelling);
      }
      values.push(spelling === undefined ? null : valueOf(primitive, spelling));
      extras.push(hasExtras ? extra : null);
    }
    if (repeats ? values.length > 0 : values[0] != null) copy[name] = repeats ? values : values[0];
    if (extras.some(Boolean)) copy[extrasName] = repeats ? extras : extras[0];
  }

  /** The valid spelling of a value, if it has one. */
  private checked(value: unknown, asSpelt: string | false, primitive: Primitive, path: string): string | undefined {
    const isScalar = typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean';
    if (typeof value !== primitive.json)
      this.complain(path, `Expected a JSON ${primitive.json}: ${primitive.expected}.`);
    if (!isScalar) return undefined;
    const given = asSpelt || String(value);
    const spelling = replaceForbidden(given);
    if (spelling !== given) this.complain(path, 'Expected text without control characters or broken Unicode.');
    if (primitive.accepts(spelling)) return spelling;
    const respelt = respell(primitive, spelling);
    if (typeof value === primitive.json) this.complain(path, `Expected ${primitive.expected}.`, respelt !== undefined);
    return respelt;
  }
}

/** The resource in a parsed JSON value. Throws if there is none at all. */
export function* readJsonValue(value: unknown, report: Report, dataType?: string): Steps<FhirNode> {
  const copier = new ResourceCopier((problem) => {
    if (problem.path === '') throw new DocumentError({ ...problem, line: 1 });
    if (!isNode(value) || value.resourceType !== 'Parameters') return report(problem);
    const index = /^Parameters\.parameter\[(\d+)\]/.exec(problem.path)?.[1];
    const parameter = listOf(value.parameter)[Number(index)];
    report({ ...problem, parameter: parameterName(parameter) });
  });
  if (dataType && isNode(value) && value.resourceType === undefined) {
    const type = typeNamed(dataType);
    const fits = Object.keys(value).every((key) => type.byName.has(key.replace(/^_/, '')));
    if (fits) return yield* copier.fill({ resourceType: dataType }, value, type, dataType);
  }
  return (yield* copier.resource(value, '')) ?? {};
}
