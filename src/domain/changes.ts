import type { AppointmentKind, Position, ReferralCode } from './types.js';

/** Something that a committed transaction did which may alter a search's answer. */
export type Change =
  | {
      type: 'slots';
      /** Where the practice is. One that moves makes two changes. */
      position: Position;
      /** Null stands for both kinds. */
      kind: AppointmentKind | null;
      /** Match keys of the specialties, before and after; null stands for all. */
      specialties: string[] | null;
      /** Set when all that happened is that these slots stopped being on offer. */
      withdrawn: string[] | null;
    }
  | { type: 'referral'; code: ReferralCode }
  | { type: 'everything' };

/** The changes of one transaction. Numbers rise in commit order, without gaps. */
export interface ChangeNotice {
  number: number;
  /** Random, so that a restored or different database is not mistaken for the one that we know. */
  nonce: string;
  changes: Change[];
}

export interface ChangeFeed {
  /**
   * The newest notices from this number on, inclusive, oldest first and at most `limit` of them. The newest notice is
   * never pruned and a database is created with one, so the list is empty only if the database went back in time.
   * The caller knows the notice with this very number, so its changes may be left out.
   */
  noticesFrom(number: number, limit: number): Promise<ChangeNotice[]>;
}
