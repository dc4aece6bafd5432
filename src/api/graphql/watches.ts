import { badInput, GatewayError } from '../../domain/errors.js';
import { parseReferralCode } from '../../domain/referral-code.js';
import type { SlotSearch } from '../../domain/search.js';
import type { Referral, ReferralCode } from '../../domain/types.js';
import { parseLeadTimes, parseReference, type Watch, type Watches } from '../../domain/watches.js';
import { auditedCheck } from '../../server/audit.js';
import type { Context } from './context.js';
import type {
  MutationUnwatchReferralArgs,
  MutationWatchReferralArgs,
  SlotSearch as SearchInput,
} from './generated/resolver-types.js';
import { checkedSearch } from './searches.js';

export async function watchReferral(
  _: unknown,
  { input }: MutationWatchReferralArgs,
  context: Context,
): Promise<Watch> {
  try {
    const code = parseReferralCode(input.referralCode, 'input.referralCode');
    const request = await auditedCheck(context.call, 'watchReferral', code, () => ({
      code,
      reference: parseReference(input.reference, code, 'input.reference'),
      remindHoursBefore: parseLeadTimes(input.remindHoursBefore, 'input.remindHoursBefore'),
      slotAlert: input.slotAlert ? alertSearch(input.slotAlert, code, context) : null,
    }));
    return await watchesOf(context).watch(request, context.call);
  } catch (error) {
    throw withInputPath(error);
  }
}

export function unwatchReferral(_: unknown, args: MutationUnwatchReferralArgs, context: Context): Promise<boolean> {
  return watchesOf(context).unwatch(parseReferralCode(args.referralCode, 'referralCode'), context.call);
}

export function watchOfReferral({ code }: Referral, _: unknown, context: Context): Promise<Watch | null> {
  return watchesOf(context).find(code, context.call);
}

function watchesOf({ watches }: Context): Watches {
  if (!watches) throw new GatewayError('NOT_CONFIGURED', 'Watches are not set up.');
  return watches;
}

function alertSearch(input: SearchInput, code: ReferralCode, context: Context): SlotSearch {
  const search = checkedSearch({ ...input, referralCode: input.referralCode ?? code }, context);
  if (search.referralCode === code) return { ...search, sort: 'EARLIEST' };
  throw badInput('input.slotAlert.referralCode', 'An alert searches with the watched code. Leave this one out.');
}

/** The search and the service name a field as the arguments of `slots` and `referral` have it. */
function withInputPath(error: unknown): unknown {
  if (!(error instanceof GatewayError) || !error.details.field) return error;
  const field = error.details.field.replace(/^search\b/, 'input.slotAlert').replace(/^referralCode$/, 'input.$&');
  return new GatewayError(error.code, error.message, { ...error.details, field });
}
