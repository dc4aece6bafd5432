import type {
  Appointment,
  Bundle,
  BundleEntry,
  Coding,
  Extension,
  FhirResource,
  Location,
  Reference,
} from 'fhir/r4.js';
import { GatewayError } from '../../domain/errors.js';
import type { Terminology } from '../../domain/lookups.js';
import type { Clock } from '../../domain/types.js';
import { isUuid } from '../../domain/uuid.js';
import { withoutVersion, type Wire } from '../wire.js';

export interface ReadContext {
  wire: Wire;
  terminology: Terminology;
  /** Tells whether an address or a phone number with a period is current. */
  clock?: Clock;
}

/** An id that needs no trimming or respelling, as nearly all are. */
const PLAIN_ID = /^[\da-z-]+$/;

type TypeName = FhirResource['resourceType'];

/** Nothing is taken for granted in an answer, not even what FHIR requires. */
export interface Entry<Type extends TypeName> {
  resource: Partial<Extract<FhirResource, { resourceType: Type }>>;
  id: string | undefined;
  /** The entry or its resource has a modifier extension. */
  isModified: boolean;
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
  /** Made when first needed: most answers refer by URL alone. */
  #byId: Map<string, BundleEntry> | undefined;

  constructor(answer: FhirResource, wire: Wire) {
    this.bundle = unwrap(answer, wire);
    for (const entry of this.bundle.entry?.toReversed() ?? []) if (entry.fullUrl) this.#byUrl.set(entry.fullUrl, entry);
  }

  all<Type extends TypeName>(type: Type): Entry<Type>[] {
    return (this.bundle.entry ?? []).map((entry) => typed(entry, type)).filter((entry) => entry !== undefined);
  }

  /** The first of the references that leads to a resource of this type. */
  resolve<Type extends TypeName>(type: Type, ...references: (Reference | undefined)[]): Entry<Type> | undefined {
    for (const given of references) {
      const found = given && (typed(this.#byUrl.get(given.reference ?? ''), type) ?? this.#resolveId(type, given));
      if (found) return found;
    }
    return undefined;
  }

  #resolveId<Type extends TypeName>(type: Type, { reference = '', identifier }: Reference): Entry<Type> | undefined {
    this.#byId ??= byId(this.bundle);
    const namedType = /(?:^|\/)([A-Z][A-Za-z]+)\/[^/]+$/.exec(withoutHistory(reference))?.[1] ?? type;
    return typed(this.#byId.get(`${namedType}/${tailOf(reference || identifier?.value)}`), type);
  }
}

function byId({ entry: entries = [] }: Bundle): Map<string, BundleEntry> {
  const found = new Map<string, BundleEntry>();
  for (const entry of entries.toReversed()) {
    for (const id of [tailOf(entry.fullUrl), tailOf(entry.resource?.id), idOf(entry)]) {
      if (id) found.set(`${entry.resource?.resourceType}/${id}`, entry);
    }
  }
  return found;
}

/** `urn:uuid:ID`, `Slot/ID` and `https://…/Slot/ID/_history/2` all end in one id. A UUID is spelt in lower case. */
export function tailOf(reference: string | undefined): string | undefined {
  if (reference && PLAIN_ID.test(reference)) return reference;
  const id = withoutHistory(reference?.trim() ?? '').replace(/^urn:uuid:|^.*\//i, '');
  return isUuid(id) ? id.toLowerCase() : id || undefined;
}

/** FHIR forbids ignoring a modifier extension: it may say that a resource is not what it seems. */
export function refuseModified(entry: Pick<Entry<TypeName>, 'isModified'> | undefined, name: string): void {
  if (entry?.isModified) throw new Unusable(`${name} has a modifier extension`);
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
  return { resource: entry.resource as Entry<Type>['resource'], id: idOf(entry), isModified: isModified(entry) };
}

function isModified({ modifierExtension, search, resource }: BundleEntry): boolean {
  const own = resource as Partial<Pick<Location, 'modifierExtension' | 'position'> & Pick<Appointment, 'participant'>>;
  const inner = own.position?.modifierExtension ?? own.participant?.find((part) => part.modifierExtension);
  return (modifierExtension ?? search?.modifierExtension ?? own.modifierExtension ?? inner) !== undefined;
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
