import type { Place } from './places.js';
import type { ElementDefinition, FhirNode, TypeDefinition } from './table.js';

function lengthOf(list: unknown): number {
  return Array.isArray(list) ? list.length : 0;
}

/** An XML element that is open, and what has been read of it. */
export class Frame {
  /** The position among its repeats. */
  readonly index: number;
  /** The children of the operation's parameter that this lies in. */
  readonly parameter: FhirNode | undefined;
  /** A primitive's `value` attribute, if it is valid. */
  spelling: string | undefined;
  /** The child read so far that comes last in the type. */
  latest: ElementDefinition | undefined;
  place: Place | undefined;
  isEmpty = true;
  private knownPath: string | undefined;

  constructor(
    readonly parent: Frame | undefined,
    /** Undefined for a resource, which adds no step to the path. */
    readonly element: ElementDefinition | undefined,
    /** Undefined for a wrapper such as `<resource>`, whose one child names the type. */
    readonly type: TypeDefinition | undefined,
    private children?: FhirNode,
  ) {
    const siblings = element?.repeats && parent?.node;
    this.index = siblings ? Math.max(lengthOf(siblings[element.name]), lengthOf(siblings[element.extrasName])) : 0;
    this.parameter = parent?.parameter ?? (type?.name === 'Parameters.parameter' ? this.node : undefined);
  }

  /** The children; for a primitive, its id and extensions. Most primitives have none, and never get the object. */
  get node(): FhirNode {
    return (this.children ??= {});
  }

  get hasExtras(): boolean {
    return this.children?.id !== undefined || this.children?.extension !== undefined;
  }

  get path(): string {
    const { parent, element, index, type } = this;
    if (!parent) return type?.name ?? '';
    if (!element) return parent.path;
    return (this.knownPath ??= `${parent.path}.${element.name}${element.repeats ? `[${index}]` : ''}`);
  }

  /** Whether this child, or another alternative of its choice, has been read. */
  has({ order }: ElementDefinition): boolean {
    const { type, node } = this;
    return !!type?.elements.some((other) => other.order === order && (other.name in node || other.extrasName in node));
  }

  /** Notes the line, if it is one of those wanted. */
  markPlace(above: Place, line: number): void {
    const named = this.element ? above.below.get(this.element.name) : above;
    if (named) named.line ??= line;
    this.place = this.element?.repeats ? named?.below.get(String(this.index)) : named;
    if (this.place) this.place.line = line;
  }

  /** Stores a value in the parent. */
  put(key: string, value: unknown): void {
    const { parent, element, index } = this;
    if (!parent) return;
    if (!element?.repeats) parent.node[key] = value;
    else if (index === 0) parent.node[key] = [value];
    else {
      // JSON lines up repeated primitives and their extensions by position, with null in the gaps.
      const list = (parent.node[key] ??= []) as unknown[];
      while (list.length < index) list.push(null);
      list.push(value);
    }
  }
}
