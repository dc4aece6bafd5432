import { hash } from 'node:crypto';

/** The same UUID for the same name (RFC 9562, version 8, from SHA-256). */
export function uuidOfName(name: string): string {
  const hex = hash('sha256', name);
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-8${hex.slice(13, 16)}-8${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}
