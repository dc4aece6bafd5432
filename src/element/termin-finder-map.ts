// A script of its own, which the element loads once a map comes into view.
import type { Place } from '../client/index.js';
import { groupBy } from './format.js';

type Position = Place['position'];
type MapPlace = [latitude: number, longitude: number, name: string];
type Point = { x: number; y: number };

const KM_PER_DEGREE = 111.3;
const HALF = 180;
const REACH = 144;
const RING_STEPS_KM = [1, 2, 3, 5, 10, 15, 20, 30, 50, 75, 100, 150, 250, 400, 600, 1000];
const MOST_LABELS = 7;
const PIN_RADIUS = 11;
const GOLDEN_ANGLE = 2.4;

const PATCH = { 'stroke-linecap': 'round' };
const RING = { fill: 'none', stroke: '#7fa9ad', 'stroke-dasharray': '4 4' };
const LABEL = { fill: '#4a6066', stroke: '#f6faf7', 'stroke-width': 3, 'paint-order': 'stroke' };
const OUTLINE = { stroke: '#fff', 'stroke-width': 1.5 };

let download: Promise<MapPlace[]> | undefined;

/** Draws the practices around the centre of the search, over a patch for each postal code. */
export async function drawMap(svg: SVGElement, url: string, center: Position, practices: Position[]): Promise<void> {
  download ??= fetch(`${url}/assets/map.json`)
    .then(async (response) => [...((await response.json()) as MapPlace[])])
    .catch(() => {
      // Without its background the map still shows the practices.
      download = undefined;
      return [];
    });
  const places = await download;

  const inKm = ({ latitude, longitude }: Position): Point => ({
    x: (longitude - center.longitude) * KM_PER_DEGREE * Math.cos((center.latitude * Math.PI) / 180),
    y: (center.latitude - latitude) * KM_PER_DEGREE,
  });
  const farthestKm = Math.max(...practices.map(inKm).map(({ x, y }) => Math.hypot(x, y)));
  const ringKm = RING_STEPS_KM.find((km) => km >= Math.max(farthestKm, 3)) ?? farthestKm;
  const project = (position: Position): Point => {
    const { x, y } = inKm(position);
    return { x: Math.round((x * REACH) / ringKm), y: Math.round((y * REACH) / ringKm) };
  };

  const spots = practices.map(project);
  const pins = spreadOut(spots);
  const patchWidth = Math.max(4, Math.min(36, 260 / ringKm));
  const dots = places
    .map(([latitude, longitude, name]) => ({ name, ...project({ latitude, longitude }) }))
    .filter(({ x, y }) => Math.abs(x) < HALF && Math.abs(y) < HALF);
  const patches = dots.map(({ x, y }) => `M${x} ${y}h0`).join('');
  const pointers = spots.map(({ x, y }, index) => `M${x} ${y}L${pins[index]?.x} ${pins[index]?.y}`).join('');
  svg.setAttribute('viewBox', `${-HALF} ${-HALF} ${2 * HALF} ${2 * HALF}`);
  svg.replaceChildren(
    shape('path', { ...PATCH, d: patches, stroke: '#e6f1ea', 'stroke-width': 2.6 * patchWidth }),
    shape('path', { ...PATCH, d: patches, stroke: '#d3e6dd', 'stroke-width': patchWidth }),
    shape('circle', { ...RING, r: REACH }),
    shape('circle', { ...RING, r: REACH / 2 }),
    shape('text', { ...LABEL, y: REACH + 16 }, `${Math.round(ringKm)} km`),
    ...labelsFor(dots, pins).map(({ name, x, y }) => shape('text', { ...LABEL, x, y }, name)),
    shape('path', { d: pointers, stroke: 'currentColor' }),
    shape('circle', { ...OUTLINE, r: 5, fill: 'currentColor' }),
    ...pins.map(({ x, y }, index) =>
      shape(
        'g',
        { class: 'pin', transform: `translate(${x} ${y})` },
        shape('circle', { ...OUTLINE, r: PIN_RADIUS }),
        shape('text', { y: 4, fill: '#fff', 'font-weight': 700 }, String(index + 1)),
      ),
    ),
  );
}

function shape(name: string, attributes: Record<string, string | number>, ...children: (Node | string)[]): Element {
  const element = document.createElementNS('http://www.w3.org/2000/svg', name);
  for (const [attribute, value] of Object.entries(attributes)) element.setAttribute(attribute, String(value));
  element.append(...children);
  return element;
}

/** Each pin takes the nearest free spot on a spiral around its practice, so that none hides another. */
function spreadOut(spots: Point[]): Point[] {
  const pins: Point[] = [{ x: 0, y: 0 }];
  for (const spot of spots) {
    let pin = spot;
    const isFree = (): boolean => pins.every(({ x, y }) => Math.hypot(x - pin.x, y - pin.y) > 2 * PIN_RADIUS + 1);
    for (let turn = 1; !isFree(); turn++) {
      const [angle, reach] = [turn * GOLDEN_ANGLE, 3 * Math.sqrt(turn)];
      pin = { x: Math.round(spot.x + reach * Math.cos(angle)), y: Math.round(spot.y + reach * Math.sin(angle)) };
    }
    pins.push(pin);
  }
  return pins.slice(1);
}

/** The places with the most postal codes, where their names cover nothing else. */
function labelsFor(dots: (Point & { name: string })[], pins: Point[]): (Point & { name: string })[] {
  const labels: (Point & { name: string })[] = [];
  for (const group of groupBy(dots, ({ name }) => name).sort((a, b) => b.length - a.length)) {
    const mean = (axis: 'x' | 'y'): number => group.reduce((sum, dot) => sum + dot[axis], 0) / group.length;
    const label = { name: group[0].name, x: mean('x'), y: mean('y') + 20 };
    const halfWidth = label.name.length * 3.2;
    const isClearOf = (other: Point, width: number, above: number): boolean =>
      Math.abs(other.x - label.x) > halfWidth + width || Math.abs(other.y - above - label.y) > 20;
    const fits = Math.abs(label.x) + halfWidth < HALF && label.y > 12 - REACH && label.y < REACH;
    if (fits && labels.every((other) => isClearOf(other, 50, 0)) && pins.every((pin) => isClearOf(pin, PIN_RADIUS, -4)))
      labels.push(label);
    if (labels.length === MOST_LABELS) break;
  }
  return labels;
}
