import { z } from 'zod';

const SCHEMAS = '#/components/schemas/';

export function content(schema: string, more?: object, mediaType = 'application/json'): object {
  return { [mediaType]: { schema: { $ref: SCHEMAS + schema }, ...more } };
}

export function response(description: string, schema: string): object {
  return { description, content: content(schema) };
}

/** JSON Schema for each, referring to the others by name. */
export function componentsOf(schemas: Record<string, z.ZodType>): Record<string, object> {
  const registry = z.registry<{ id: string }>();
  for (const [id, schema] of Object.entries(schemas)) registry.add(schema, { id });
  // As input, an answer's schema allows further fields, which a later release may add.
  const converted = z.toJSONSchema(registry, { io: 'input', uri: (id) => SCHEMAS + id, override: tidy }).schemas;
  for (const schema of Object.values(converted)) {
    delete schema.$id;
    delete schema.$schema;
  }
  return converted;
}

/** Generators make a field with a `default` required, and take zod's bounds on any integer for ours. */
function tidy({ jsonSchema: schema }: { jsonSchema: z.core.JSONSchema.BaseSchema }): void {
  if (schema.maximum === Number.MAX_SAFE_INTEGER) delete schema.maximum;
  if (schema.minimum === Number.MIN_SAFE_INTEGER) delete schema.minimum;
  if (schema.default === undefined) return;
  const value = JSON.stringify(schema.default);
  if (value !== '[]') schema.description = `${schema.description ?? ''} Default: ${value}.`.trim();
  delete schema.default;
}
