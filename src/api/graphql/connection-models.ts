import type { FreeDays, OfferPage, SearchAnswer, SlotPage } from '../../domain/service.js';
import type { ReferralCode } from '../../domain/types.js';
import type { Cursors } from './cursor.js';

export interface Paging {
  cursors: Cursors;
  hasPreviousPage: boolean;
}

export interface Searched extends SearchAnswer {
  referralCode: ReferralCode | null;
  isEmpty: boolean;
}

export type SlotConnection = SlotPage & Searched & Paging;
export type OfferConnection = OfferPage & Searched & Paging;
export type DayList = FreeDays & Searched;
