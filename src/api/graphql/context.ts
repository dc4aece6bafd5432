import type { DocumentNode, GraphQLError, GraphQLSchema } from 'graphql';
import type { PostalCodes, Terminology } from '../../domain/lookups.js';
import type { AppointmentService, Call, SearchAnswer } from '../../domain/service.js';
import type { Booking, Clock, ReferralCode } from '../../domain/types.js';
import type { Watches } from '../../domain/watches.js';

export interface GraphqlOptions {
  service: AppointmentService;
  postalCodes: PostalCodes;
  terminology: Terminology;
  clock: Clock;
  requireReferralCode: boolean;
  /** Keys `Referral.id`. */
  secret?: string;
  watches?: Watches;
}

export interface Context extends GraphqlOptions {
  call: Call;
  /** What this request's searches found. */
  pages: SearchAnswer[];
  /** Settles after the root fields that have begun, and says whether one of them has made `data` null. */
  dataIsLost?: Promise<boolean>;
}

export interface ServerContext extends Context {
  /** The size of the document, with its fragments spread out. */
  fields: number;
  /** Receives the errors as they were thrown, before Apollo flattens them. */
  onErrors: (errors: readonly GraphQLError[], of: { schema: GraphQLSchema; document?: DocumentNode }) => void;
}

export interface CodedBooking extends Booking {
  code: ReferralCode;
}
