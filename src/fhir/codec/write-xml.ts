import { escapeAttribute } from './characters.js';
import { listOf, membersOf, textOf, typeOfResource } from './members.js';
import { cleanNarrative } from './narrative.js';
import { FHIR_NAMESPACE } from './read-xml.js';
import { typeNamed, type ElementDefinition, type FhirNode, type TypeDefinition } from './table.js';

// `margin` is what precedes a tag: nothing, or a line break and the indentation.

function deeper(margin: string): string {
  return margin && `${margin}  `;
}

/** An element with its attributes and children; nothing if it would be empty, which FHIR forbids. */
function tag(name: string, given: string, node: FhirNode, type: TypeDefinition, margin: string): string {
  const inner = deeper(margin);
  let attributes = given;
  let content = '';
  for (const element of membersOf(node, type)) {
    const value = node[element.name];
    if (element.isAttribute) {
      if (value) attributes += ` ${element.name}="${escapeAttribute(textOf(value, node, element.name))}"`;
    } else if (element.primitive) content += primitives(element, node, inner);
    else if (!element.repeats) content += child(element, value, inner);
    else for (const item of listOf(value)) content += child(element, item, inner);
  }
  if (content !== '') return `${margin}<${name}${attributes}>${content}${margin}</${name}>`;
  return attributes !== '' || type.isResource ? `${margin}<${name}${attributes}/>` : '';
}

function primitive(name: string, text: string, extras: unknown, margin: string): string {
  if (extras == null) return text && `${margin}<${name} value="${escapeAttribute(text)}"/>`;
  return tag(name, text && ` value="${escapeAttribute(text)}"`, extras as FhirNode, typeNamed('Element'), margin);
}

function primitives({ name, extrasName, repeats }: ElementDefinition, node: FhirNode, margin: string): string {
  if (!repeats) return primitive(name, textOf(node[name], node, name), node[extrasName], margin);
  const values = listOf(node[name]);
  const extras = listOf(node[extrasName]);
  let xml = '';
  for (let index = 0; index < Math.max(values.length, extras.length); index++) {
    xml += primitive(name, textOf(values[index], values, index), extras[index], margin);
  }
  return xml;
}

function child({ name, typeName }: ElementDefinition, value: unknown, margin: string): string {
  if (!value) return '';
  if (typeName === 'xhtml') return margin + cleanNarrative(value as string).xhtml;
  const node = value as FhirNode;
  if (typeName !== 'Resource') return tag(name, '', node, typeNamed(typeName), margin);
  const type = typeOfResource(node);
  return `${margin}<${name}>${tag(type.name, '', node, type, deeper(margin))}${margin}</${name}>`;
}

export function writeXml(resource: FhirNode, pretty: boolean): string {
  const type = typeOfResource(resource);
  const xml = tag(type.name, ` xmlns="${FHIR_NAMESPACE}"`, resource, type, pretty ? '\n' : '');
  return pretty ? xml.trimStart() : xml;
}
