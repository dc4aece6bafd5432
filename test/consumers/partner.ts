import { createGateway, GatewayError, typeDefs, type Gateway, type NewFault } from 'termin-gateway';
import { createClient } from 'termin-gateway/client';
import { checkPatient, createJourney, messageFor } from 'termin-gateway/journey';
import { startGateway, type Scenario, type TestGateway } from 'termin-gateway/testing';

export async function onlyCompiled({ sandbox }: TestGateway, fault: NewFault, operation: string) {
  await sandbox.addFault({ operation: 'bookSlot', kind: 'drop' });
  await sandbox.addFault({ operation: '$termin_buchen', kind: 'drop' });
  await sandbox.addFault({ operation, kind: 'drop' });
  await sandbox.addFault(fault);
  const scenario: Scenario = { practices: [{ slots: [{ start: '2030-01-08T09:00', kind: 'VIDEO', count: 3 }] }] };
  await sandbox.takeSlot({ slotId: (await sandbox.load(scenario)).practices[0].slots[0].id });
  // @ts-expect-error A slot needs its start.
  await startGateway({ scenario: { practices: [{ slots: [{}] }] } });
  // @ts-expect-error The name is misspelt.
  await sandbox.addFault({ operation: 'bookSlto', kind: 'drop' });
}

async function main() {
  const gateway: Gateway = await createGateway({ settings: { DEMO_PRACTICES: 1 } });
  const url = await gateway.listen();
  const client = createClient({ url: `${url}/graphql` });
  const { status } = await client.referral('SAND-BXBK-2222');
  const refusal = await gateway.sandbox.advanceClock({ advanceSeconds: -1 }).catch((error) => error);
  const journey = createJourney({ url });
  await journey.lookUp('sand bxbk 2222');
  await gateway.close();
  const [problem] = checkPatient({ givenName: '', familyName: '', birthDate: '' });
  if (!journey.getSnapshot().found?.booking || !messageFor(problem).advice)
    throw new Error('The journey does not work.');
  const works = status === 'BOOKED' && refusal instanceof GatewayError && typeDefs.includes('type Query');
  if (!works || typeof startGateway !== 'function') throw new Error('The package does not work.');
}

void main();
