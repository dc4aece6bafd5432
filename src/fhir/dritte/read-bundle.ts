import type { Bundle, BundleEntry, Coding, Extension, FhirResource, Reference } from 'fhir/r4.js';
import { GatewayError } from '../../domain/errors.js';
import type { Terminology } from '../../domain/lookups.js';
import { isUuid } from '../../domain/uuid.js';
import { withoutVersion, type Wire } from '../wire.js';

export interface ReadContext {
  wire: Wire;
  terminology: Terminology;
}

type TypeName = FhirResource['resourceType'];

/** Nothing is taken for granted in an answer, not even what FHIR requires. */
export interface Entry<Type extends TypeName> {
  resource: Partial<Extract<FhirResource, { resourceType: Type }>>;
  id: string | undefined;
}

/** The problem names an element and never quotes a value, so it may be logged. */
export class Unusable extends GatewayError {
  constructor(readonly problem: string) {
    super('UPSTREAM_INVALID_RESPONSE', `The upstream service's answer cannot be used: ${problem}.`);
  }
}

/** A Result Bundle with its entries in any order and its references in any style. */
export class BundleIndex {
  readonly bundle: Bundle;
  readonly #byUrl = new Map<string, BundleEntry>();
  readonly #byId = new Map<string, BundleEntry>();

  constructor(answer: FhirResource, wire: Wire) {
    this.bundle = unwrap(answer, wire);
    for (const entry of this.bundle.entry?.toReversed() ?? []) {
      if (entry.fullUrl) this.#byUrl.set(entry.fullUrl, entry);
      for (const id of [tailOf(entry.fullUrl), tailOf(entry.resource?.id), idOf(entry)]) {
        if (id) this.#byId.set(`${entry.resource?.resourceType}/${id}`, entry);
      }
    }
  }

  all<Type extends TypeName>(type: Type): Entry<Type>[] {
    return (this.bundle.entry ?? []).flatMap((entry) => typed(entry, type) ?? []);
  }

  /** The first of the references that leads to a resource of this type. */
  resolve<Type extends TypeName>(type: Type, ...references: (Reference | undefined)[]): Entry<Type> | undefined {
    for (const { reference = '', identifier } of references.filter((given) => given !== undefined)) {
      const namedType = /(?:^|\/)([A-Z][A-Za-z]+)\/[^/]+$/.exec(withoutHistory(reference))?.[1] ?? type;
      const found =
        typed(this.#byUrl.get(reference), type) ??
        typed(this.#byId.get(`${namedType}/${tailOf(reference || identifier?.value)}`), type);
      if (found) return found;
    }
    return undefined;
  }
}

/** `urn:uuid:ID`, `Slot/ID` and `https://…/Slot/ID/_history/2` all end in one id. A UUID is spelt in lower case. */
export function tailOf(reference: string | undefined): string | undefined {
  const id = withoutHistory(reference?.trim() ?? '').replace(/^urn:uuid:|^.*\//i, '');
  return isUuid(id) ? id.toLowerCase() : id || undefined;
}

export function hasUrl(extension: Partial<Extension>, url: string): boolean {
  return withoutVersion(extension.url ?? '') === withoutVersion(url);
}

export function codingsIn({ valueCoding, valueCodeableConcept }: Extension): Coding[] {
  return valueCoding ? [valueCoding] : (valueCodeableConcept?.coding ?? []);
}

function unwrap(answer: FhirResource, wire: Wire): Bundle {
  if (answer.resourceType === 'Bundle') return answer;
  const parameters = answer.resourceType === 'Parameters' ? (answer.parameter ?? []) : [];
  const bundles = parameters.filter(({ resource }) => resource?.resourceType === 'Bundle');
  const wrapped = bundles.find(({ name }) => name === wire.dritte.results.bundle) ?? bundles[0];
  if (!wrapped) throw new Unusable(`it is ${answer.resourceType} and holds no Bundle`);
  return wrapped.resource as Bundle;
}

function typed<Type extends TypeName>(entry: BundleEntry | undefined, type: Type): Entry<Type> | undefined {
  if (entry?.resource?.resourceType !== type) return undefined;
  return { resource: entry.resource as Entry<Type>['resource'], id: idOf(entry) };
}

function idOf({ resource, fullUrl }: BundleEntry): string | undefined {
  const given = resource as FhirResource | undefined;
  const own = tailOf(given?.id) ?? tailOf(fullUrl);
  if (given?.resourceType === 'Schedule') return tailOf(given.identifier?.[0]?.value) ?? own;
  return given?.resourceType === 'Slot' ? (own ?? tailOf(given.identifier?.[0]?.value)) : own;
}

function withoutHistory(reference: string): string {
  return reference.replace(/\/_history\/[^/]*$/, '');
}
