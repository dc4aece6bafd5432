export const examplesWith = (referralCode?: string): Record<string, { query: string; variables: object }> => ({
  'Find slots': {
    query: `query Slots($search: SlotSearch!) {
  slots(search: $search, first: 3) {
    nodes {
      id
      start
      distanceKm
      practice {
        name
      }
    }
    pageInfo {
      hasNextPage
      endCursor
    }
  }
}`,
    variables: {
      search: {
        kind: 'PRESENCE',
        postalCode: '10115',
        specialties: ['010'],
        ...(referralCode ? { referralCode } : { urgency: 'URGENT' }),
      },
    },
  },
  'Book a slot': {
    query: `mutation Book($input: BookSlotInput!) {
  bookSlot(input: $input) {
    start
    practice {
      name
    }
  }
}`,
    variables: {
      input: {
        referralCode: referralCode ?? 'a referral code',
        slotId: 'the id of a slot',
        patient: { givenName: 'Testperson', familyName: 'Eins', birthDate: '1980-01-31', email: 'test@example.org' },
      },
    },
  },
  'Look a booking up': {
    query: `query Booking($code: String!) {
  referral(referralCode: $code) {
    status
  }
  booking(referralCode: $code) {
    start
    ics
  }
}`,
    variables: { code: 'SAND-BXBK-2222' },
  },
});
