import type { Provenance } from 'fhir/r4.js';
import { formatInstant } from '../../domain/berlin-time.js';
import type { View } from '../../domain/practice-query.js';
import { parseActorId, type ProvenanceRecord } from '../../domain/practice-records.js';
import type { Wire } from '../wire.js';
import { metaOf, referenceTo } from './elements.js';
import { bsnrIdentifier, roleUuid } from './role.js';

const DATA_OPERATIONS = 'http://terminology.hl7.org/CodeSystem/v3-DataOperation';
const DISPLAYS = { CREATE: 'create', UPDATE: 'revise', DELETE: 'delete' } as const;

export function writeProvenance(provenance: ProvenanceRecord, view: View, wire: Wire): Provenance {
  const { activity, agent, targetId, targetType } = provenance;
  const actor = parseActorId(targetId);
  const identifier = view === 'tvs' && agent.bsnr ? { identifier: bsnrIdentifier(agent.bsnr) } : {};
  return {
    resourceType: 'Provenance',
    id: provenance.id,
    meta: metaOf(wire.tvs.profiles.provenance),
    target: [referenceTo(actor ? roleUuid(actor) : targetId, targetType)],
    recorded: formatInstant(provenance.recorded),
    activity: { coding: [{ system: DATA_OPERATIONS, code: activity, display: DISPLAYS[activity] }] },
    agent: [{ who: { ...identifier, display: agent.display } }],
  };
}
