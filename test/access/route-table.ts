import { batchOf, codeRequestOf, deleting, scheduleOf, slotOf, statusOf } from '../practice/resources.js';

/** Records of one practice. */
export interface Records {
  bsnr: string;
  slot: string;
  schedule: string;
  appointment: string;
}

export interface Row {
  /** The method and the path's pattern. */
  route: string;
  /** Null for what anyone may call. `GET /graphql` is both the editor's page and the API. */
  scope: string | null;
  modes: string[];
  /** For a practice-side route: a request for these records, and the status that another practice gets for it. */
  aimedAt?: (records: Records) => { id?: string; body?: object | string; refusal: number };
}

const ALL = ['sandbox', 'inventory', 'upstream'];
const OWN_DATA = ['sandbox', 'inventory'];
const SANDBOX = ['sandbox'];
const PORTAL = 'terminefuerdritte';

const OPERATIONS = [
  'praesenztermine_suchen',
  'videosprechstundentermine_suchen',
  'termine_suchen',
  'buchungsinformationen_abrufen',
  'vermittlungscodestatus_abrufen',
  'vermittlungscode_anfordern',
  'termin_buchen',
  'termin_absagen',
];
const TVS_TYPES = ['Slot', 'Schedule', 'Practitioner', 'PractitionerRole', 'Appointment', 'Provenance'];

const rows = (scope: Row['scope'], modes: string[], ...routes: string[]): Row[] =>
  routes.map((route) => ({ route, scope, modes }));

const practice = (route: string, aimedAt: Row['aimedAt']): Row => ({
  route,
  scope: route.split('/')[1],
  modes: OWN_DATA,
  aimedAt,
});

const search = (path: string) =>
  practice(`POST ${path}/_search`, ({ bsnr }) => ({ body: `bsnr=${bsnr}`, refusal: 403 }));

/** Every route, and who may call it. A new route fails the test until it has a row here. */
export const ROUTES: Row[] = [
  ...rows(null, ALL, 'GET /healthz', 'GET /readyz', 'POST /oauth/token', 'GET /.well-known/oauth-authorization-server'),
  ...rows(null, ALL, 'GET /graphql', 'GET /assets/editor.js', 'GET /assets/editor.css', 'GET /assets/icon.svg'),
  ...rows(null, SANDBOX, 'GET /', 'GET /assets/portal.js', 'GET /assets/portal.css'),
  ...rows(null, ALL, 'GET /assets/termin-finder.js', 'GET /assets/termin-finder-map.js', 'GET /assets/map.json'),
  ...rows(null, ALL, 'GET /assets/licenses.txt'),
  ...rows(null, ALL, 'GET /openapi.json'),
  ...rows('metrics', ALL, 'GET /metrics'),
  ...rows(PORTAL, ALL, 'GET /graphql', 'POST /graphql', 'POST /fhir/$validate', 'POST /fhir/:type/$validate'),
  ...rows(null, ALL, 'GET /fhir/metadata'),
  ...rows(null, OWN_DATA, 'GET /kven/metadata'),
  ...rows(PORTAL, OWN_DATA, ...OPERATIONS.map((name) => `POST /fhir/$${name}`)),
  ...rows(PORTAL, ['upstream'], 'POST /fhir/*'),
  ...rows('kven', OWN_DATA, ...OPERATIONS.map((name) => `POST /kven/$${name}`)),
  ...rows(PORTAL, SANDBOX, 'GET /sandbox/referrals', 'GET /sandbox/requests', 'GET /sandbox/events'),
  ...rows(PORTAL, SANDBOX, 'DELETE /sandbox/scenario'),
  ...[
    'scenario',
    'slots',
    'withdraw-slot',
    'take-slot',
    'reset',
    'referrals',
    'clock',
    'practice-cancel',
    'faults',
  ].flatMap((name) => rows(PORTAL, SANDBOX, `POST /sandbox/${name}`)),

  ...['tvs', 'abrechnung', 'vca'].flatMap((scope) => rows(null, OWN_DATA, `GET /${scope}/metadata`)),
  ...rows('tvs', OWN_DATA, 'POST /tvs', 'POST /tvs/Bundle'),
  ...TVS_TYPES.map((type) => search(`/tvs/${type}`)),
  search('/abrechnung/Appointment'),
  search('/abrechnung/Provenance'),
  practice('POST /tvs/Slot', ({ schedule }) => ({ body: slotOf(schedule, { at: Date.now() + 1e8 }), refusal: 400 })),
  // A batch answers 200, and its entries fail one by one.
  practice('POST /tvs/Slot/batch', ({ slot }) => ({ body: batchOf([deleting(slot)]), refusal: 200 })),
  practice('DELETE /tvs/Slot/:id', ({ slot }) => ({ id: slot, refusal: 404 })),
  practice('POST /tvs/Slot/:id/$slotstatus_aktualisieren', ({ slot }) => ({
    id: slot,
    body: statusOf('busy'),
    refusal: 404,
  })),
  practice('POST /tvs/Schedule', ({ bsnr }) => ({ body: scheduleOf(bsnr), refusal: 403 })),
  practice('PUT /tvs/Schedule/:id', ({ schedule, bsnr }) => ({ id: schedule, body: scheduleOf(bsnr), refusal: 404 })),
  practice('DELETE /tvs/Schedule/:id', ({ schedule }) => ({ id: schedule, refusal: 404 })),
  practice('POST /tvs/Appointment/:id/$terminstatus_aktualisieren', ({ appointment }) => ({
    id: appointment,
    body: statusOf('cancelled'),
    refusal: 404,
  })),
  practice('POST /vca/$vermittlungscode_anfordern', ({ bsnr }) => ({ body: codeRequestOf(bsnr), refusal: 403 })),
];
