import { badInput } from '../../../domain/errors.js';
import { tokenOf } from '../../../domain/coding.js';
import type { PostalCodes } from '../../../domain/lookups.js';
import { DEFAULT_PRESENCE_RADIUS_KM, MAX_RADIUS_KM, parseSearch, type SearchInput } from '../../../domain/search.js';
import { closestRadius, type SearchTraits } from '../../../domain/search-traits.js';
import type { SlotPage } from '../../../domain/service.js';
import type { AppointmentKind, Day } from '../../../domain/types.js';
import { writeResource } from '../../../fhir/codec/index.js';
import { searchBundle } from '../../../fhir/dritte/result-bundle.js';
import { DEFAULT_SLOT_COUNT, MAX_SLOT_COUNT } from '../../../fhir/dritte/signatures.js';
import { callOf } from '../../../server/call.js';
import { fhirContentType, responseFormat } from '../../../server/fhir-messages.js';
import { inputReader, type OperationContext, type OperationHandler } from '../operation.js';

export function search(kind: AppointmentKind, context: OperationContext): OperationHandler {
  const { dialect, service, terminology, postalCodes, answers, traits } = context;
  const read = inputReader(kind === 'VIDEO' ? 'searchVideo' : 'searchPresence', dialect);
  const mostAskedFor = Math.max(MAX_SLOT_COUNT, traits.maxResults ?? 0);
  const sort = traits.order === 'nearest' ? 'NEAREST' : 'EARLIEST';
  const defaultKm = kind === 'PRESENCE' ? closestRadius(traits.radii?.PRESENCE, DEFAULT_PRESENCE_RADIUS_KM) : undefined;
  return async (req, res) => {
    res.vary('Accept');
    if (await answers.resend(req, res)) return;
    const { radius, searchSpecialties, count = traits.maxResults ?? DEFAULT_SLOT_COUNT, ...rest } = read(req);
    if (count < 1 || count > mostAskedFor) {
      throw badInput('first', `An answer holds 1 to ${mostAskedFor} slots, not ${count}.`);
    }
    const asked = { ...rest, kind, radiusKm: radius ?? defaultKm };
    refuseWhatIsRuledOut(asked, traits);
    const { postalCode } = asked;
    const area = postalCode === undefined ? wholeCountry(postalCodes, radius) : { postalCode };
    const checked = parseSearch({ ...asked, sort, ...area, specialties: searchSpecialties.map(tokenOf) }, terminology);
    const first = Math.min(count, traits.maxResults ?? count);
    const page = await service.search(checked, { first, after: null, countTotal: true }, callOf(res));
    const format = responseFormat(req);
    const bundle = searchBundle(postalCode === undefined ? withoutDistances(page) : page, dialect);
    answers.send(req, res, [page], fhirContentType(format), writeResource(bundle, format));
  };
}

/** The widest video radius reaches all of Germany from any place in it. */
function wholeCountry(
  postalCodes: PostalCodes,
  radius: number | undefined,
): Pick<SearchInput, 'postalCode' | 'radiusKm' | 'sort'> {
  if (radius !== undefined) throw badInput('search.postalCode', 'A radius needs a postal code as its centre.');
  return { postalCode: postalCodes.all()[0]?.postalCode ?? '', radiusKm: MAX_RADIUS_KM.VIDEO, sort: 'EARLIEST' };
}

function withoutDistances(page: SlotPage): SlotPage {
  return { ...page, radiusKm: null, slots: page.slots.map((slot) => ({ ...slot, distanceKm: null })) };
}

function refuseWhatIsRuledOut(
  asked: { kind: AppointmentKind; radiusKm?: number; from?: Day; until?: Day },
  { presenceDates, radii }: Partial<SearchTraits>,
): void {
  const { kind, radiusKm, from, until } = asked;
  if (kind === 'PRESENCE' && presenceDates === false && (from ?? until)) {
    throw badInput(from ? 'search.from' : 'search.until', 'A search in person takes no dates here.');
  }
  const accepted = radii?.[kind];
  if (accepted && radiusKm !== undefined && !accepted.includes(radiusKm)) {
    throw badInput('search.radiusKm', `The radius is one of ${accepted.join(', ')} km here, not ${radiusKm}.`);
  }
}
