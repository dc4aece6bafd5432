const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace';
export const XMLNS_NAMESPACE = 'http://www.w3.org/2000/xmlns/';

export interface Attribute {
  /** With its prefix. */
  name: string;
  uri: string;
  value: string;
}

type Fail = (cause: string) => never;

/** The namespaces that are declared for an element and all that it holds. */
export class Scope {
  /** For elements without a prefix. */
  private readonly defaultUri: string;

  constructor(
    private readonly fail: Fail,
    private readonly declared = new Map([
      ['xml', XML_NAMESPACE],
      ['xmlns', XMLNS_NAMESPACE],
    ]),
    private readonly outer?: Scope,
  ) {
    this.defaultUri = declared.get('') ?? outer?.defaultUri ?? '';
  }

  /** The scope of a child with these attributes. Fills in their `uri`. */
  enter(attributes: readonly Attribute[]): Scope {
    // Nearly every element of FHIR has no attribute, or only this one.
    const isPlain = attributes.length === 0 || (attributes.length === 1 && attributes[0]?.name === 'value');
    return isPlain ? this : this.resolve(attributes);
  }

  private resolve(attributes: readonly Attribute[]): Scope {
    const declarations = attributes.filter(({ name }) => /^xmlns(?::|$)/.test(name));
    const declared = new Map(declarations.map(({ name, value }) => this.checked(name.slice(6), value.trim())));
    const scope = declared.size > 0 ? new Scope(this.fail, declared, this) : this;
    const names = new Set<string>();
    for (const attribute of attributes) {
      const { name } = attribute;
      const colon = name.indexOf(':');
      attribute.uri = colon > 0 ? scope.uriOf(name.slice(0, colon)) : name === 'xmlns' ? XMLNS_NAMESPACE : '';
      names.add(colon > 0 ? `{${attribute.uri}}${name.slice(colon + 1)}` : name);
    }
    return names.size === attributes.length ? scope : this.fail('duplicate attribute');
  }

  uriOf(prefix: string): string {
    if (prefix === '') return this.defaultUri;
    return this.declared.get(prefix) ?? this.outer?.uriOf(prefix) ?? this.fail('unbound namespace prefix');
  }

  private checked(prefix: string, uri: string): [prefix: string, uri: string] {
    if (prefix !== '' && uri === '') this.fail('a prefix cannot be undeclared');
    const isReserved = prefix === 'xmlns' || uri === XMLNS_NAMESPACE || (prefix === 'xml') !== (uri === XML_NAMESPACE);
    return isReserved ? this.fail('a reserved prefix or namespace is declared') : [prefix, uri];
  }
}
