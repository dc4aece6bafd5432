import { getOperationAST, Kind, type DocumentNode, type SelectionSetNode } from 'graphql';
import type { ServiceMethod } from '../../domain/service.js';
import { resolvers } from './resolvers.js';

/** The fields that the metrics know by another name. */
const SERVICE_METHODS: Record<string, ServiceMethod> = {
  slots: 'search',
  offers: 'search',
  days: 'search',
  requestReferralCode: 'requestCode',
  bookSlot: 'book',
  cancelBooking: 'cancel',
};
const ROOT_FIELDS = new Set(Object.keys({ ...resolvers.Query, ...resolvers.Mutation }));

/** What a request asks for, by the schema's root fields. Its own names and aliases could hold a referral code. */
export function operationsOf(document: DocumentNode, operationName: string | undefined): string[] {
  const operations = new Set<string>();
  const root = getOperationAST(document, operationName)?.selectionSet;
  // Iterating a set also visits what is added meanwhile, and each fragment once.
  const sets = new Set<SelectionSetNode>(root && [root]);
  for (const { selections } of sets) {
    for (const selection of selections) {
      if (selection.kind === Kind.INLINE_FRAGMENT) {
        sets.add(selection.selectionSet);
      } else if (selection.kind === Kind.FRAGMENT_SPREAD) {
        const fragment = fragmentNamed(document, selection.name.value);
        if (fragment) sets.add(fragment);
      } else if (ROOT_FIELDS.has(selection.name.value)) {
        operations.add(SERVICE_METHODS[selection.name.value] ?? selection.name.value);
      }
    }
  }
  return [...operations];
}

function fragmentNamed({ definitions }: DocumentNode, name: string): SelectionSetNode | undefined {
  const fragments = definitions.filter((definition) => definition.kind === Kind.FRAGMENT_DEFINITION);
  return fragments.find((fragment) => fragment.name.value === name)?.selectionSet;
}
