/** A connection as Apollo Client's cache stores it. It has only the fields that were asked for. */
interface Pages {
  nodes?: unknown[];
  edges?: { cursor?: string }[];
  practices?: unknown[];
  truncated?: boolean;
  pageInfo?: { endCursor?: string | null };
  /** Where the page after each cursor begins, so that a page fetched twice is listed once. */
  offsets?: Record<string, number>;
}

/**
 * One search's lists, by the size of their first page and the fields that they ask for, so that neither a short list
 * nor a map replaces a long one. The one written last comes last.
 */
type Lists = Record<string, Pages | undefined>;

/** A field, a fragment's name or an inline fragment. */
interface Selection {
  name?: { value: string };
  selectionSet?: { selections: readonly Selection[] };
}

interface Field {
  args: { first?: number | null; after?: string | null } | null;
  field?: Selection | null;
}

function read(lists: Lists = {}, field: Field): Pages | undefined {
  return lists[listFor(lists, field)];
}

/** A first page replaces its list, and a later one extends it. */
function merge(lists: Lists = {}, page: Pages, field: Field): Lists {
  const found = listFor(lists, field);
  const key = `${sizeOf(found)} ${shapeOf(field.field)}`;
  const [existing, after] = [lists[found], field.args?.after];
  const others = Object.entries(lists).filter(([other]) => other !== key);
  return { ...Object.fromEntries(others), [key]: existing && after ? extended(existing, page, after) : page };
}

/**
 * A later page may have another size, so it belongs to a list that gave its cursor. One with other fields will do if
 * there is no better: Apollo fetches again if some are missing.
 */
function listFor(lists: Lists, { args, field }: Field): string {
  const [size, after, shape] = [String(args?.first), args?.after, ` ${shapeOf(field)}`];
  const fits = (key: string): boolean => {
    const { pageInfo, edges, offsets } = lists[key] ?? {};
    if (!after) return sizeOf(key) === size;
    return pageInfo?.endCursor === after || edges?.at(-1)?.cursor === after || offsets?.[after] !== undefined;
  };
  const own = size + shape;
  const fitting = [own, ...Object.keys(lists).reverse()].filter((key) => lists[key] && fits(key));
  return fitting.find((key) => key.endsWith(shape)) ?? fitting[0] ?? own;
}

function sizeOf(key: string): string {
  return key.replace(/ .*/, '');
}

function shapeOf(field: Selection | null | undefined): string {
  const inner = field?.selectionSet?.selections.filter(({ name }) => name?.value !== '__typename').map(shapeOf);
  return (field?.name?.value ?? '') + (inner ? `(${inner.join()})` : '');
}

function extended(existing: Pages, page: Pages, after: string): Pages {
  const offset = existing.offsets?.[after] ?? (existing.nodes ?? existing.edges ?? []).length;
  const merged: Pages = { ...page, offsets: { ...existing.offsets, [after]: offset } };
  if (page.nodes) merged.nodes = [...(existing.nodes ?? []).slice(0, offset), ...page.nodes];
  if (page.edges) merged.edges = [...(existing.edges ?? []).slice(0, offset), ...page.edges];
  if (page.practices) {
    const all = [...(existing.practices ?? []), ...page.practices];
    merged.practices = [...new Map(all.map((practice) => [JSON.stringify(practice), practice])).values()];
  }
  if (existing.truncated) merged.truncated = true;
  const ofTheStart = Object.entries(existing.pageInfo ?? {}).filter(([name]) => /^(start|hasPrevious)/.test(name));
  if (page.pageInfo) merged.pageInfo = { ...page.pageInfo, ...Object.fromEntries(ofTheStart) };
  return merged;
}

/** For Apollo Client's `new InMemoryCache({ typePolicies })`. */
export const typePolicies = {
  Query: {
    fields: {
      slots: { keyArgs: ['search'], read, merge },
      offers: { keyArgs: ['search', 'slotsEach'], read, merge },
    },
  },
  // A slot's distance belongs to one search, so two searches must not share the slot.
  Slot: { keyFields: false as const },
  // These have no id, and two queries may ask for different parts of one.
  Address: { merge: true },
  Position: { merge: true },
};
