/**
 * The paths whose lines are wanted, as a tree of element names and positions. A parser notes the line of each place
 * that it passes, so finding lines takes one pass and no memory for the rest of the document.
 */
export class Place {
  line: number | undefined;
  readonly below = new Map<string, Place>();

  /** The places from this one, which stands for the resource, down to `path`. Adds those that are missing. */
  along(path: string): Place[] {
    const places: Place[] = [this];
    for (const step of path.match(/[a-z\d]\w*/gi)?.slice(1) ?? []) {
      const { below } = places.at(-1) ?? this;
      const next = below.get(step) ?? new Place();
      below.set(step, next);
      places.push(next);
    }
    return places;
  }
}

/** The line of each path or, where the element is missing, of its nearest ancestor. `scan` parses the document. */
export function findLines(paths: string[], scan: (root: Place) => void): number[] {
  const root = new Place();
  const chains = paths.map((path) => root.along(path));
  if (paths.length > 0) scan(root);
  return chains.map((places) => places.findLast(({ line }) => line !== undefined)?.line ?? 1);
}
