import { isWithinEdits } from '../text/edits.js';

/** Variables of other programs that look like ours. */
const FOREIGN = ['NODE', 'MORE', 'no_proxy'];

/** A warning for each variable that is no setting but resembles one. The environment is full of others, which pass. */
export function misspeltSettings(
  source: Record<string, string | number | boolean | undefined>,
  known: string[],
): string[] {
  const isSet = (name: string): boolean => String(source[name] ?? '').trim() !== '';
  const warnings: string[] = [];
  for (const name of Object.keys(source)) {
    if (!isSet(name) || known.includes(name) || FOREIGN.includes(name)) continue;
    const misspelt = closestSpelling(name.toUpperCase(), known);
    const similar = closestWording(name, known);
    // With the setting there too, as `DATABASE_URL` beside `DATABASE_URL_UNPOOLED`, the name is another program's.
    const isForeign = known.some((setting) => [similar, `${similar}_FILE`].includes(setting) && isSet(setting));
    const meant = misspelt ?? (isForeign ? undefined : similar);
    if (meant) warnings.push(`${name} is not a setting and is ignored. Did you mean ${meant}?`);
  }
  return warnings;
}

function closestSpelling(name: string, known: string[]): string | undefined {
  const allowed = name.length < 10 ? [0, 1] : [0, 1, 2];
  return allowed.flatMap((edits) => known.filter((setting) => isWithinEdits(name, setting, edits)))[0];
}

/** Finds names with a word missing, added or replaced, such as `UPSTREAM_BUDGET` or `UPSTREAM_TIMEOUT_SECONDS`. */
function closestWording(name: string, known: string[]): string | undefined {
  const words = name.split('_');
  const candidates = known.map((setting) => {
    const its = setting.split('_');
    const shared = its[0] === words[0] ? words.filter((word) => its.includes(word)).length : 0;
    return { setting, shared, others: its.length - shared };
  });
  return candidates
    .filter(({ shared }) => shared >= Math.max(2, words.length - 1))
    .sort((a, b) => b.shared - a.shared || a.others - b.others)[0]?.setting;
}
