// In FHIR 1.50 says more than 1.5, and a decimal may have more digits than a double. Callers get plain numbers; the
// spelling is kept beside the object or array that holds the number, for as long as that lives.
const spellings = new WeakMap<object, Map<string | number, string>>();

export function keepSpelling(holder: object, key: string | number, spelling: string): void {
  if (String(Number(spelling)) === spelling) return;
  spellings.set(holder, (spellings.get(holder) ?? new Map<string | number, string>()).set(key, spelling));
}

/** The number as it was read, unless it has been changed since. */
export function spellingOf(holder: object, key: string | number, value: number): string {
  const spelling = spellings.get(holder)?.get(key);
  return spelling !== undefined && Number(spelling) === value ? spelling : String(value);
}
