import { Gauge, type Registry } from 'prom-client';

/** A gauge of 1 or 0 that is asked at each scrape. */
export function exposeHealth(
  registry: Registry,
  name: string,
  help: string,
  isHealthy: () => boolean | Promise<boolean>,
): void {
  new Gauge({
    name,
    help,
    registers: [registry],
    async collect() {
      this.set(Number(await isHealthy()));
    },
  });
}
