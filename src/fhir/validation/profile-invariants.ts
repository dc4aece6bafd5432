import type { Appointment, Bundle, BundleEntry, FhirResource, ServiceRequest, Slot } from 'fhir/r4.js';
import type { Wire } from '../wire.js';

// Rules of the profiles that span several elements. A file in schema/profiles names those that apply.

/** Reports what was expected, at a path below the resource. */
type Fail = (expected: string, below: string) => void;
type Invariant<Resource> = (resource: Resource, fail: Fail, wire: Wire) => void;
type Entry = BundleEntry<FhirResource>;

function rolesOf(slot: Slot, wire: Wire): (string | undefined)[] {
  const roles = slot.extension?.filter(({ url }) => url === wire.tvs.extensions.bookableThrough) ?? [];
  return roles.map(({ valueCoding }) => valueCoding?.code);
}

function forEntries(check: Invariant<Entry>): Invariant<Bundle<FhirResource>> {
  return ({ entry = [] }, fail, wire) => {
    entry.forEach((one, index) => check(one, (expected, below) => fail(expected, `.entry[${index}]${below}`), wire));
  };
}

function countOf({ entry = [] }: Bundle, type: string): number {
  return entry.filter(({ resource }) => resource?.resourceType === type).length;
}

/** What would make two entries the same thing: the id, or a business identifier. */
function identitiesOf(resource: FhirResource): string[] {
  const { resourceType, id } = resource;
  const identifiers = resourceType === 'Organization' || resourceType === 'Schedule' ? (resource.identifier ?? []) : [];
  const keys = identifiers.filter(({ value }) => value).map(({ system, value }) => `${system}|${value}`);
  return [...new Set(id === undefined ? keys : [id, ...keys])].map((key) => `${resourceType} ${key}`);
}

const INVARIANTS = {
  'ends-after-start'({ start, end }: Slot, fail) {
    if (Date.parse(end) <= Date.parse(start)) fail('an end after the start', '.end');
  },
  'third-parties-need-patient'(slot: Slot, fail, wire) {
    const roles = rolesOf(slot, wire);
    if (roles.includes('Dritte') && !roles.includes('Patient')) {
      fail('the role Dritte only together with the role Patient', '.extension');
    }
  },
  'cancelled-says-by-whom'({ status, cancelationReason }: Appointment, fail) {
    if (status === 'cancelled' && !cancelationReason) fail('a cancelationReason when cancelled', '.cancelationReason');
  },
  'revoked-says-by-whom'({ status, _status }: ServiceRequest, fail, wire) {
    const { cancelledBy } = wire.dritte.extensions;
    if (status === 'revoked' && !_status?.extension?.some(({ url }) => url === cancelledBy)) {
      fail(`the extension ${cancelledBy} when revoked`, '.status');
    }
  },
  'one-method'({ entry = [] }: Bundle, fail) {
    const methods = entry.map(({ request }) => request?.method);
    if (methods.includes('POST') && methods.includes('DELETE')) fail('only POST or only DELETE in one batch', '.entry');
  },
  'create-entry': forEntries(({ request, resource }, fail) => {
    if (request?.method !== 'POST') return;
    if (request.url !== 'Slot') fail('the url Slot with POST', '.request.url');
    if (request.ifMatch !== undefined) fail('no ifMatch with POST', '.request.ifMatch');
    if (!resource) fail('a Slot with POST', '.resource');
  }),
  'delete-entry': forEntries(({ request, resource }, fail) => {
    if (request?.method !== 'DELETE') return;
    if (!/^Slot\/[A-Za-z0-9.-]{1,64}$/.test(request.url)) fail('the url Slot/<id> with DELETE', '.request.url');
    if (request.ifMatch === undefined) fail("the slot's version in ifMatch with DELETE", '.request.ifMatch');
    if (resource) fail('no resource with DELETE', '.resource');
  }),
  'new-slots': forEntries(({ resource }, fail, wire) => {
    if (resource?.resourceType !== 'Slot') return;
    if (resource.status !== 'free') fail('the status free in a new slot', '.resource.status');
    if (rolesOf(resource, wire).length === 0) fail('a role that may book a new slot', '.resource.extension');
  }),
  'result-shape'(bundle: Bundle, fail) {
    if (countOf(bundle, 'ServiceRequest') > 0) {
      if (bundle.entry?.length !== 1) fail('nothing but the one ServiceRequest in a status answer', '.entry');
    } else if (countOf(bundle, 'Appointment') > 0) {
      const parts = ['Appointment', 'Schedule', 'Organization', 'Location'];
      if (parts.some((type) => countOf(bundle, type) !== 1) || countOf(bundle, 'Slot') > 0) {
        fail(`exactly one each of ${parts.join(', ')} in a booking, and no Slot`, '.entry');
      }
    } else if (countOf(bundle, 'OperationOutcome') !== 1) {
      fail('one OperationOutcome with the radius in a search result', '.entry');
    }
  },
  'each-once'({ entry = [] }: Bundle<FhirResource>, fail) {
    const seen = new Set<string>();
    entry.forEach(({ resource }, index) => {
      const identities = resource ? identitiesOf(resource) : [];
      if (identities.some((key) => seen.has(key))) {
        fail(`each ${resource?.resourceType} only once`, `.entry[${index}].resource`);
      }
      for (const key of identities) seen.add(key);
    });
  },
  'location-count'(bundle: Bundle, fail) {
    if (countOf(bundle, 'Location') > countOf(bundle, 'Organization')) {
      fail('no more Locations than Organizations', '.entry');
    }
  },
} satisfies Record<string, Invariant<never>>;

export const PROFILE_INVARIANTS = new Map(Object.entries(INVARIANTS)) as ReadonlyMap<string, Invariant<object>>;
