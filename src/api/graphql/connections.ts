import type { Offer } from '../../domain/service.js';
import type { Slot } from '../../domain/types.js';
import type { OfferConnection, Paging, SlotConnection } from './connection-models.js';
import type { PageInfo, Resolvers } from './generated/resolver-types.js';
import { lastDayOf } from './searches.js';

export const connectionResolvers: Pick<Resolvers, 'SlotConnection' | 'OfferConnection'> = {
  SlotConnection: {
    nodes: ({ slots }) => slots,
    edges: (page) => page.slots.map((node) => ({ node, cursor: slotCursor(node, page), distanceKm: node.distanceKm })),
    practices: ({ slots }) => [...new Map(slots.map(({ practice }) => [practice.id, practice])).values()],
    pageInfo: (page) => pageInfo(page, page.slots, slotCursor, page.nextSlotId !== null || page.mayContinue === true),
    lastDay: lastDayOf,
  },
  OfferConnection: {
    nodes: ({ offers }) => offers,
    edges: (page) => page.offers.map((node) => ({ node, cursor: offerCursor(node, page) })),
    pageInfo: (page) => pageInfo(page, page.offers, offerCursor, page.hasNextPage),
    lastDay: lastDayOf,
  },
};

function slotCursor({ id, start, distanceKm }: Slot, { cursors, radiusKm }: SlotConnection): string {
  return cursors.write({ id, start, distanceKm, radiusKm });
}

function offerCursor({ practice, slots, distanceKm }: Offer, { cursors, radiusKm }: OfferConnection): string {
  return cursors.write({ id: practice.id, start: slots[0]?.start ?? 0, distanceKm, radiusKm });
}

function pageInfo<Page extends Paging, Node>(
  page: Page,
  nodes: Node[],
  cursorOf: (node: Node, page: Page) => string,
  hasNextPage: boolean,
): PageInfo {
  const [first, last] = [nodes[0], nodes.at(-1)];
  return {
    hasNextPage,
    hasPreviousPage: page.hasPreviousPage,
    startCursor: first ? cursorOf(first, page) : null,
    endCursor: last ? cursorOf(last, page) : null,
  };
}
