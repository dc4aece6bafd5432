const TRACEPARENT = /^(?<version>[\da-f]{2})-(?<trace>[\da-f]{32})-(?<parent>[\da-f]{16})-[\da-f]{2}(?<more>-.*)?$/;

/** The trace id in a `traceparent` header (W3C Trace Context). An invalid header is ignored, as the standard says. */
export function traceIdOf(header: string | string[] | undefined): string | undefined {
  const fields = typeof header === 'string' ? TRACEPARENT.exec(header)?.groups : undefined;
  if (!fields) return undefined;
  const { version, trace = '', parent = '', more } = fields;
  // Only a later version may add fields.
  if (version === 'ff' || (version === '00' && more !== undefined)) return undefined;
  return [trace, parent].some((id) => /^0+$/.test(id)) ? undefined : trace;
}
