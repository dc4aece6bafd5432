import type { Bundle, BundleEntry, DomainResource, Reference, Resource } from 'fhir/r4.js';
import { resourceNames } from '../codec/table.js';
import { error, oneOf, warning, type Note } from './findings.js';
import type { ReferencePolicy } from './profiles.js';

export interface FoundReference {
  reference: Reference;
  path: string;
  /** The element that holds it, as in `Slot.schedule`. */
  element: string;
  targets: readonly string[] | undefined;
}

const RESTFUL = /(?:^|\/)([A-Z][A-Za-z]+)\/([A-Za-z0-9.-]{1,64})(?:\/_history\/[^/]+)?$/;
/** Nothing outside such a bundle can be meant by a `urn:`. */
const SELF_CONTAINED = ['collection', 'document', 'message', 'transaction'];

function checkTarget({ reference, path, targets }: FoundReference, type: string, note: Note): void {
  const claimed = reference.type;
  if (targets && !targets.includes(type)) {
    note(error('structure', path, `Expected a reference to ${oneOf(targets)}; it leads to ${type}.`));
  } else if (claimed !== undefined && resourceNames().has(claimed) && claimed !== type) {
    note(error('value', `${path}.type`, `Expected ${type}, which the reference leads to.`));
  }
}

/** What needs no bundle: the type that a reference names, and references to contained resources. */
export function checkOwnReferences(resource: DomainResource, found: FoundReference[], note: Note): void {
  const contained = new Map(resource.contained?.map((inner) => [`#${inner.id}`, inner.resourceType]));
  for (const one of found) {
    const { reference = '', type: claimed } = one.reference;
    const isLocal = reference.startsWith('#') && reference !== '#';
    const type = isLocal ? contained.get(reference) : (RESTFUL.exec(reference)?.[1] ?? claimed);
    if (type !== undefined && resourceNames().has(type)) checkTarget(one, type, note);
    else if (isLocal)
      note(error('invariant', `${one.path}.reference`, 'Expected a contained resource of that id (ref-1).'));
  }
}

/** Finds entries by `fullUrl`, else by type and id. */
function entryFinder(entries: BundleEntry[]): (reference: string) => BundleEntry | undefined {
  const index = new Map<string, BundleEntry>();
  for (const entry of entries) {
    const { fullUrl, resource } = entry;
    if (resource?.id) index.set(`${resource.resourceType}/${resource.id}`, entry);
    if (fullUrl) index.set(fullUrl, entry);
  }
  return (reference) => index.get(reference.replace(/\/_history\/[^/]+$/, ''));
}

function unresolved(
  found: FoundReference,
  from: BundleEntry,
  bundle: Bundle,
  policy: ReferencePolicy,
  note: Note,
): void {
  const { closed, external } = policy;
  if (!closed && !found.reference.reference?.startsWith('urn:')) return;
  // A search brings what its matches refer to, but not what that refers to in turn.
  if (external && (external.includes(found.element) || from.search?.mode === 'include')) return;
  const finding = closed || external || SELF_CONTAINED.includes(bundle.type) ? error : warning;
  note(finding('not-found', `${found.path}.reference`, 'Expected the fullUrl of an entry in this bundle.'));
}

export function checkBundleReferences(
  bundle: Bundle,
  path: string,
  referencesOf: (resource: Resource) => FoundReference[],
  policy: ReferencePolicy,
  note: Note,
): void {
  const { entry: entries = [] } = bundle;
  const find = entryFinder(entries);
  const reached = new Set<BundleEntry>();
  for (const entry of entries) {
    for (const found of entry.resource ? referencesOf(entry.resource) : []) {
      const { reference } = found.reference;
      if (reference === undefined || reference.startsWith('#')) continue;
      const target = find(reference);
      if (!target) unresolved(found, entry, bundle, policy, note);
      else if (target.resource) checkTarget(found, target.resource.resourceType, note);
      if (target) reached.add(target);
    }
  }
  // An Appointment has no element that could refer to its Schedule.
  const isBooking = entries.some(({ resource }) => resource?.resourceType === 'Appointment');
  entries.forEach((entry, index) => {
    const type = entry.resource?.resourceType ?? '';
    if (!policy.referredTo?.includes(type) || reached.has(entry) || (isBooking && type === 'Schedule')) return;
    note(error('business-rule', `${path}.entry[${index}].resource`, `Expected no ${type} that nothing refers to.`));
  });
}
