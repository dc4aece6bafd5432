import { DocumentError, readResource, writeResource } from '../../../src/fhir/codec/index.js';

export const NAMESPACE = 'xmlns="http://hl7.org/fhir"';
export const XHTML = 'xmlns="http://www.w3.org/1999/xhtml"';

export const xmlOf = (type: string, content: string) => `<${type} ${NAMESPACE}>${content}</${type}>`;
export const readXml = (xml: string | Buffer, options = {}) => readResource(Buffer.from(xml), 'xml', options);
export const readJson = (json: string | object, options = {}) =>
  readResource(Buffer.from(typeof json === 'string' ? json : JSON.stringify(json)), 'json', options);
export const through = (format: 'xml' | 'json', resource, options = {}) =>
  readResource(Buffer.from(writeResource(resource, format, options)), format);

export function refusalOf(read: () => unknown) {
  try {
    read();
  } catch (error) {
    if (error instanceof DocumentError) return { code: error.code, field: error.details.field, message: error.message };
    throw error;
  }
  throw new Error('The document was not refused.');
}
