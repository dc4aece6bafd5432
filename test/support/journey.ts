/** The GraphQL documents of a patient's journey. */
export const SEARCH = `query ($search: SlotSearch!, $first: Int! = 20) {
  slots(search: $search, first: $first) { nodes { id start } }
}`;
export const REQUEST_CODE = `mutation { requestReferralCode(specialties: ["010"]) { code } }`;
export const REFERRAL = `query ($code: String!) { referral(referralCode: $code) { status } }`;
export const BOOKING = `query ($code: String!) { booking(referralCode: $code) { id start } }`;
export const BOOK = `mutation ($input: BookSlotInput!) { bookSlot(input: $input) { id start } }`;
export const CANCEL = `mutation ($code: String!) { cancelBooking(referralCode: $code) { status } }`;

export const PATIENT = {
  givenName: 'Testperson',
  familyName: 'Eins',
  birthDate: '1980-02-29',
  email: 'testperson@example.org',
};

/** Finds the slots of the demo practice. */
export const IN_BERLIN = { kind: 'PRESENCE', postalCode: '10115', specialties: ['010'], urgency: 'URGENT' };

/** Sends GraphQL documents to one gateway; `error` is the code of the first error. */
export function graphqlClient(url: string, headers: Record<string, string> = {}) {
  return async (query: string, variables?: object) => {
    const response = await fetch(`${url}/graphql`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: JSON.stringify({ query, variables }),
    });
    const { data, errors = [] } = await response.json();
    const error: string | undefined = errors[0]?.extensions.code;
    return { status: response.status, headers: response.headers, data, errors, error };
  };
}

/** The Parameters of a Dritte operation that takes a code, with any further parameters. */
export function codeParameters(code: string, ...more: object[]) {
  const system = 'https://fhir.kbv.de/NamingSystem/KBV_NS_116117_TERMINSERVICE_Vermittlungscode';
  const parameter = { name: 'vermittlungscode', valueIdentifier: { system, value: code.replaceAll('-', '') } };
  return { resourceType: 'Parameters', parameter: [parameter, ...more] };
}
