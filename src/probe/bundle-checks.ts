import type { FhirResource, Identifier, Reference } from 'fhir/r4.js';
import { BSNR_SYSTEM } from '../fhir/dritte/codes.js';
import { validateResource } from '../fhir/validation/index.js';
import { type Wire, withoutVersion } from '../fhir/wire.js';
import type { BundleView } from './bundle-view.js';
import { faultUnless } from './results.js';

// Each function lists the faults of one kind in any Result Bundle.

interface Link {
  from: FhirResource;
  type: FhirResource['resourceType'];
  to: FhirResource | undefined;
}

const INCLUDED_TYPES = ['Schedule', 'Location', 'Organization'];
const PERSONAL_TYPES = ['Patient', 'RelatedPerson', 'Person'];

export function profileFaults({ bundle, entries }: BundleView, wire: Wire): string[] {
  const known = Object.values(wire.dritte.profiles).map(withoutVersion);
  // Without a declared profile the validator would have little to check.
  const undeclared = [bundle, ...entries.map(({ resource }) => resource)]
    .filter(({ meta }) => !meta?.profile?.some((profile) => profile && known.includes(withoutVersion(profile))))
    .map(({ resourceType }) => `${resourceType} declares no Dritte profile`);
  const errors = validateResource(bundle, { wire }).filter(({ severity }) => severity === 'error');
  return [...undeclared, ...errors.map(({ path, message }) => `${path}: ${message}`)];
}

/** A copy counts even under another `fullUrl` and id. */
export function duplicates(view: BundleView): string[] {
  const firstWith = new Map<string, FhirResource>();
  return view.entries.flatMap(({ fullUrl, resource }) => {
    const keys = identitiesOf(resource).map((identity) => `${resource.resourceType} ${identity}`);
    if (fullUrl) keys.push(fullUrl);
    const earlier = keys.map((key) => firstWith.get(key)).find(Boolean);
    for (const key of keys) firstWith.set(key, earlier ?? resource);
    return earlier ? [`${view.label(resource)} repeats ${view.label(earlier)}`] : [];
  });
}

export function danglingReferences(view: BundleView): string[] {
  return linksOf(view)
    .filter(({ to }) => !to)
    .map(({ from, type }) => `${view.label(from)} refers to no ${type} in the bundle`);
}

export function unusedEntries(view: BundleView): string[] {
  const used = new Set(linksOf(view).map(({ to }) => to));
  return view.entries
    .filter(({ resource }) => INCLUDED_TYPES.includes(resource.resourceType) && !used.has(resource))
    .map(({ resource }) => `nothing refers to ${view.label(resource)}`);
}

/** Looks at every depth of the whole answer, and says what it found but none of its content. */
export function patientLeaks(answer: unknown): string[] {
  if (typeof answer !== 'object' || answer === null) return [];
  const {
    resourceType = '',
    reference,
    type,
    subject,
  } = answer as Reference & { resourceType?: string; subject?: Reference };
  const named = Boolean(subject?.reference ?? subject?.identifier ?? subject?.display);
  return [
    ...faultUnless(!PERSONAL_TYPES.includes(resourceType), `the answer holds a ${resourceType} resource`),
    ...faultUnless(type !== 'Patient' && !/(^|\/)Patient\//.test(reference ?? ''), 'the answer refers to a Patient'),
    ...faultUnless(!named, `${resourceType}.subject names someone`),
    ...Object.values(answer).flatMap(patientLeaks),
  ];
}

function identitiesOf(resource: FhirResource): string[] {
  const ids = resource.id ? [`id ${resource.id}`] : [];
  const tokens = (identifiers: Identifier[] = []): string[] =>
    identifiers.flatMap(({ system, value }) => (value ? [`${system}|${value}`] : []));
  switch (resource.resourceType) {
    case 'Slot':
    case 'Schedule':
      return [...ids, ...tokens(resource.identifier)];
    case 'Organization': {
      const bsnrs = tokens(resource.identifier?.filter(({ system }) => system === BSNR_SYSTEM));
      return [...ids, ...(bsnrs.length > 0 ? bsnrs : [JSON.stringify([resource.name, resource.address])])];
    }
    case 'Location':
      return [...ids, ...(resource.managingOrganization?.reference ? [resource.managingOrganization.reference] : [])];
    default:
      return ids;
  }
}

function linksOf(view: BundleView): Link[] {
  const link = (from: FhirResource, references: (Reference | undefined)[] = [undefined], type: Link['type']): Link[] =>
    references.map((reference) => ({ from, type, to: view.resolve(reference, type) }));
  return [
    ...view.all('Slot').flatMap((slot) => link(slot, [slot.schedule], 'Schedule')),
    ...view.all('Schedule').flatMap((schedule) => link(schedule, schedule.actor, 'Location')),
    ...view.all('Location').flatMap((location) => link(location, [location.managingOrganization], 'Organization')),
    ...view.all('Appointment').flatMap((booked) =>
      link(
        booked,
        booked.participant?.map(({ actor }) => actor),
        'Location',
      ),
    ),
  ];
}
