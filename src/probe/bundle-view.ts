import type { Bundle, FhirResource, Reference } from 'fhir/r4.js';

type ResourceOf<Type extends FhirResource['resourceType']> = Extract<FhirResource, { resourceType: Type }>;

/** A bundle exactly as it came, with nothing merged or repaired. */
export class BundleView {
  readonly entries: { fullUrl: string | undefined; resource: FhirResource }[];

  constructor(readonly bundle: Bundle) {
    this.entries = (bundle.entry ?? []).flatMap(({ fullUrl, resource }) =>
      resource ? [{ fullUrl, resource: resource as FhirResource }] : [],
    );
  }

  all<Type extends FhirResource['resourceType']>(type: Type): ResourceOf<Type>[] {
    return this.entries.flatMap(({ resource }) =>
      resource.resourceType === type ? [resource as ResourceOf<Type>] : [],
    );
  }

  /** The entry of this type that a reference leads to: by `fullUrl`, else as `Type/id`. */
  resolve<Type extends FhirResource['resourceType']>(
    link: Reference | undefined,
    type: Type,
  ): ResourceOf<Type> | undefined {
    const target = link?.reference;
    const entry = this.entries.find(
      ({ fullUrl, resource }) =>
        resource.resourceType === type && (fullUrl === target || `${type}/${resource.id}` === target),
    );
    return target === undefined ? undefined : (entry?.resource as ResourceOf<Type> | undefined);
  }

  /** How a report points to a resource; its own id could be anything, a referral code included. */
  label(resource: FhirResource): string {
    const index = this.bundle.entry?.findIndex((entry) => entry.resource === resource);
    return `${resource.resourceType} in entry[${index}]`;
  }
}

/** The bundle, bare or wrapped in Parameters. */
export function bundleIn(resource: FhirResource | undefined): BundleView | undefined {
  const candidates = resource?.resourceType === 'Parameters' ? resource.parameter?.map((p) => p.resource) : [resource];
  const bundle = candidates?.find((candidate) => candidate?.resourceType === 'Bundle');
  return bundle && new BundleView(bundle as Bundle);
}
