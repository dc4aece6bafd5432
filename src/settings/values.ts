import { z } from 'zod';

export function wholeNumber(min: number, max: number): z.ZodType<number, string> {
  const error = `must be a whole number from ${min} to ${max}`;
  return z.string().regex(/^\d+$/, error).transform(Number).pipe(z.number().min(min, error).max(max, error));
}

export function oneOf<const T extends readonly [string, ...string[]]>(values: T): z.ZodType<T[number], string> {
  return z
    .string()
    .toLowerCase()
    .pipe(z.enum(values, `must be one of ${values.join(', ')}`));
}

export const flag = z.stringbool('must be true or false');

export const text = z.string();

export const secret = z.string().min(16, 'must have at least 16 characters; `openssl rand -hex 32` makes a good one');

export const list = z.string().transform((value) => value.split(/[\s,]+/).filter(Boolean));

export function url(...schemes: string[]): z.ZodType<string, string> {
  const error = `must be a URL that begins with ${schemes.map((scheme) => `${scheme}://`).join(' or ')}`;
  return z
    .string()
    .refine((value) => schemes.some((scheme) => value.startsWith(`${scheme}://`)) && URL.canParse(value), error);
}
