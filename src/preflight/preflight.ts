import type { Settings } from '../config.js';
import { SetupError } from '../domain/errors.js';
import { checkSettings, type CheckedSettings } from '../wiring/check-settings.js';
import { checkDatabase } from './database.js';
import { found, type Outcome } from './outcome.js';
import { checkProvider, checkReceivers } from './outbound.js';
import { checkRedis } from './redis.js';
import { checkService } from './service.js';

export interface CheckResult extends Outcome {
  name: string;
}

interface Check {
  name: string;
  /** The settings that it works with. With a wrong one, it would check a default instead of the deployment. */
  needs: RegExp;
  /** Undefined if the deployment has no such part. */
  run: (settings: CheckedSettings) => Promise<Outcome | undefined>;
}

const CHECKS: Check[] = [
  { name: 'Database', needs: /^(MODE|DATABASE_URL|DATA_DIR)$/, run: checkDatabase },
  { name: 'Redis', needs: /^REDIS_URL$/, run: checkRedis },
  { name: 'Service', needs: /^(MODE|UPSTREAM_(?!DAILY_BUDGET|TIMEOUT_MS).*)$/, run: checkService },
  { name: 'Identity provider', needs: /^(AUTH_JWKS_URL|PROXY_URL)$/, run: checkProvider },
  { name: 'Receivers', needs: /^PROXY_URL$/, run: checkReceivers },
];

/** Checks a deployment. It makes no billed call and changes no stored data, so it may run beside the gateways. */
export async function preflight(source: Settings): Promise<CheckResult[]> {
  const settings = checkSettings(source);
  const findings = [...settings.errors, ...settings.warnings];
  const { MODE, KEEP_RECORDS } = settings.config;
  const notes =
    MODE === 'upstream' && !KEEP_RECORDS ? ['Without KEEP_RECORDS=true, no bill and no audit trail is kept.'] : [];
  const results = await Promise.all(CHECKS.map((check) => perform(check, settings)));
  return [{ name: 'Settings', findings, notes }, ...results.filter((result) => result !== undefined)];
}

async function perform({ name, needs, run }: Check, settings: CheckedSettings): Promise<CheckResult | undefined> {
  const skip = (reason: string): CheckResult => ({ name, findings: [], notes: [reason], skipped: true });
  const wrong = [...settings.wrong.keys()].filter((setting) => needs.test(setting));
  if (wrong.length > 0) return skip(`Correct ${wrong.join(' and ')} first.`);
  try {
    const outcome = await run(settings);
    return outcome && { name, ...outcome };
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    return settings.errors.includes(error.message)
      ? skip('Correct the settings first.')
      : { name, ...found(error.message) };
  }
}
