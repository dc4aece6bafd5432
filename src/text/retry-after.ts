/** The seconds that a `Retry-After` header asks for. It holds their number or an HTTP date. */
export function retryAfterSeconds(header = ''): number | undefined {
  const wait = /^\d+(\.\d+)?$/.test(header) ? Number(header) : (Date.parse(header) - Date.now()) / 1000;
  return Number.isFinite(wait) ? Math.max(0, Math.ceil(wait)) : undefined;
}
