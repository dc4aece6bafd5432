import type { Steps } from '../../async/steps.js';
import { keepSpelling } from './decimals.js';
import { NarrativeBuilder } from './narrative.js';
import type { Place } from './places.js';
import { respell, valueOf, type Primitive } from './primitives.js';
import { DocumentError, type Problem, type Report } from './problems.js';
import { resourceTypeNamed, typeNamed, type ElementDefinition, type FhirNode, type TypeDefinition } from './table.js';
import { parameterName, unknownAttribute, unknownElement, unknownResource } from './unknown-names.js';
import { Frame } from './xml-frame.js';
import { XMLNS_NAMESPACE } from './xml-namespaces.js';
import { XmlParser, type Tag, type XmlHandler } from './xml-parser.js';

export const FHIR_NAMESPACE = 'http://hl7.org/fhir';
const SCHEMA_INSTANCE_NAMESPACE = 'http://www.w3.org/2001/XMLSchema-instance';
const WRONG_NAMESPACE = `Expected the FHIR namespace: xmlns="${FHIR_NAMESPACE}".`;

interface XmlOptions {
  places?: Place;
  dataType?: string;
}

class ResourceBuilder implements XmlHandler {
  root: FhirNode = {};
  private frame: Frame | undefined;
  private narrative: NarrativeBuilder | undefined;
  /** How deep the parser is inside an element that is being left out. */
  private skipped = 0;
  /** The document's own string for it, once met: V8 compares a string with itself at once. */
  private fhirNamespace = FHIR_NAMESPACE;

  constructor(
    private readonly parser: XmlParser,
    private readonly report: Report,
    private readonly options: XmlOptions,
  ) {}

  open(tag: Tag): void {
    const { frame } = this;
    if (this.skipped > 0) this.skipped++;
    else if (this.narrative) this.narrative.open(tag);
    else if (frame?.type) this.openElement(frame, frame.type, tag);
    else this.openResource(frame, tag);
  }

  text(text: string): void {
    if (this.narrative) this.narrative.text(text);
    else if (this.skipped === 0 && this.frame && text.trim() !== '') {
      this.frame.isEmpty = false;
      this.complain(this.frame, 'Expected no text here: FHIR XML puts a value in the attribute "value".');
    }
  }

  close(tag: Tag): void {
    const { frame, narrative } = this;
    if (this.skipped > 0) this.skipped--;
    else if (frame) {
      narrative?.close(tag);
      if (narrative && !narrative.isComplete) return;
      this.frame = frame.parent;
      if (frame.parent && frame.element) this.attach(frame.parent.node, frame.element, frame);
    }
  }

  private complain(frame: Frame, message: string, harmless = false): void {
    this.report({
      path: frame.path,
      message,
      harmless,
      line: this.parser.line,
      parameter: parameterName(frame.parameter),
    });
  }

  private skip(problem: Problem): void {
    const located = { ...problem, line: this.parser.line, parameter: parameterName(this.frame?.parameter) };
    if (!this.frame) throw new DocumentError(located);
    this.skipped = 1;
    this.report(located);
  }

  private enter(frame: Frame): void {
    this.frame = frame;
    const above = frame.parent ? frame.parent.place : this.options.places;
    if (above) frame.markPlace(above, this.parser.line);
  }

  private openResource(wrapper: Frame | undefined, tag: Tag): void {
    const isDataType = !wrapper && tag.local === this.options.dataType;
    const type = isDataType ? typeNamed(tag.local) : resourceTypeNamed(tag.local);
    if (wrapper) wrapper.isEmpty = false;
    if (!type) return this.skip(unknownResource(wrapper?.path ?? '', tag.local));
    if (tag.uri !== FHIR_NAMESPACE) return this.skip({ path: wrapper?.path ?? type.name, message: WRONG_NAMESPACE });
    if (wrapper?.node.resourceType) return this.skip({ path: wrapper.path, message: 'Expected only one resource.' });
    this.fhirNamespace = tag.uri;
    const node = wrapper?.node ?? this.root;
    node.resourceType = type.name;
    const frame = new Frame(wrapper, undefined, type, node);
    this.enter(frame);
    this.readAttributes(frame, tag);
  }

  private openElement(parent: Frame, parentType: TypeDefinition, tag: Tag): void {
    parent.isEmpty = false;
    const element = parentType.byName.get(tag.local);
    if (!element) return this.skip(unknownElement(parent.path, parentType, tag.local));
    const { typeName, primitive } = element;
    const isOpaque = typeName === 'Resource' || typeName === 'xhtml';
    const type = isOpaque ? undefined : typeNamed(primitive ? 'Element' : typeName);
    const frame = new Frame(parent, element, type);
    const refusal = this.refusalOf(parent, element, frame, tag);
    if (refusal) return this.skip({ path: frame.path, message: refusal });
    this.enter(frame);
    if (typeName === 'xhtml') (this.narrative = new NarrativeBuilder()).open(tag);
    else this.readAttributes(frame, tag);
  }

  private refusalOf(parent: Frame, element: ElementDefinition, frame: Frame, tag: Tag): string | undefined {
    if (element.isAttribute) return 'Expected an attribute, not an element.';
    if (tag.uri !== this.fhirNamespace && element.typeName !== 'xhtml') return WRONG_NAMESPACE;
    const { latest } = parent;
    if (!latest || element.order > latest.order || (element === latest && element.repeats)) {
      parent.latest = element;
      return undefined;
    }
    if (!element.repeats && parent.has(element)) return `Expected ${element.label} only once.`;
    if (element.order < latest.order) this.complain(frame, `Expected ${element.name} before ${latest.name}.`, true);
    return undefined;
  }

  private readAttributes(frame: Frame, { attributes }: Tag): void {
    const primitive = frame.element?.primitive;
    for (const attribute of attributes) {
      const { name } = attribute;
      if (attribute.uri === XMLNS_NAMESPACE || attribute.uri === SCHEMA_INSTANCE_NAMESPACE) continue;
      frame.isEmpty = false;
      if (primitive && name === 'value') {
        frame.spelling = this.checked(frame, primitive, attribute.value);
        continue;
      }
      const element = frame.type?.byName.get(name);
      if (element?.isAttribute && element.primitive) {
        const value = this.checked(frame, element.primitive, attribute.value);
        if (value !== undefined) frame.node[element.name] = value;
      } else if (name === 'value') this.complain(frame, 'Expected child elements, not the attribute "value".');
      else this.complain(frame, unknownAttribute(name));
    }
  }

  private checked(frame: Frame, primitive: Primitive, spelling: string): string | undefined {
    if (primitive.accepts(spelling)) return spelling;
    const respelt = respell(primitive, spelling);
    this.complain(frame, `Expected ${primitive.expected}.`, respelt !== undefined);
    return respelt;
  }

  private attach(node: FhirNode, element: ElementDefinition, frame: Frame): void {
    const { name, extrasName, primitive, repeats } = element;
    if (this.narrative) {
      const { xhtml, fault } = this.narrative;
      this.narrative = undefined;
      if (fault) this.complain(frame, fault);
      if (xhtml) node[name] = xhtml;
      return;
    }
    if (frame.isEmpty) this.complain(frame, 'Expected a value or content, not an empty element.', !primitive);
    if (!primitive) {
      if (frame.type || frame.node.resourceType) frame.put(name, frame.node);
      return;
    }
    const { spelling, index, hasExtras } = frame;
    if (spelling === undefined && !hasExtras) return;
    if (spelling !== undefined || repeats) {
      frame.put(name, spelling === undefined ? null : valueOf(primitive, spelling));
    }
    if (hasExtras || (repeats && extrasName in node)) frame.put(extrasName, hasExtras ? frame.node : null);
    if (spelling !== undefined && element.typeName === 'decimal') {
      keepSpelling(repeats ? (node[name] as object) : node, repeats ? index : name, spelling);
    }
  }
}

/** Reads a resource, leaving out and reporting what does not fit the element table. */
export function* readXml(text: string, report: Report, options: XmlOptions): Steps<FhirNode> {
  // Pasted XML often has an empty line before its declaration. Swapping the two keeps the line numbers.
  const parser = new XmlParser(text.replace(/^(\s+)(<\?xml\s[^>]*>)/, '$2$1'));
  const builder = new ResourceBuilder(parser, report, options);
  yield* parser.parse(builder);
  return builder.root;
}
