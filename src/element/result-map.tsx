import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { Offer, Place } from '../client/index.js';
import { useFinder } from './context.js';

interface ResultMapProps {
  center: Place;
  offers: Offer[];
  /** The index of the practice to stand out. */
  marked: number | null;
}

/** The map is larger than all the rest, so it is loaded only once it comes into view. */
export function ResultMap({ center: { name: place, position }, offers, marked }: ResultMapProps): VNode {
  const { t, host } = useFinder();
  const svg = useRef<SVGSVGElement>(null);
  useEffect(() => {
    const target = svg.current as SVGSVGElement;
    const practices = offers.map(({ practice }) => practice.position);
    const observer = new IntersectionObserver((entries) => {
      if (!entries.some(({ isIntersecting }) => isIntersecting)) return;
      observer.disconnect();
      // The list says all that the map does, so it can do without.
      import('./termin-finder-map.js')
        .then(({ drawMap }) => drawMap(target, host.url, position, practices))
        .catch(() => undefined);
    });
    observer.observe(target);
    return () => observer.disconnect();
  }, [position, offers.length]);
  useEffect(() => {
    svg.current?.querySelectorAll('.pin').forEach((pin, index) => pin.classList.toggle('marked', index === marked));
  }, [marked]);

  return (
    <figure class="card map">
      <svg ref={svg} role="img" aria-label={t('map', { place })} />
      <figcaption>
        ● {t('mapCenter', { place })}
        <small>{t('mapCredit')}</small>
      </figcaption>
    </figure>
  );
}
