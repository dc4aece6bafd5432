import { z } from 'zod';
import { receiverSecret, receiverUrl } from '../notifications/receiver.js';
import { list, text, url, wholeNumber } from './values.js';

export const notificationSettings = {
  WEBHOOK_URL: receiverUrl.optional(),
  /** Several during a rotation. */
  WEBHOOK_SECRET: list.pipe(z.array(receiverSecret).min(1, 'must hold a secret')).optional(),

  /** Also for an identity provider's keys. */
  PROXY_URL: url('http', 'https').optional(),
  NO_PROXY: text.optional(),

  WATCH_INTERVAL_SECONDS: wholeNumber(1, 604_800).default(900),
  WATCH_POLLS_PER_SECOND: wholeNumber(1, 1000).default(5),
  SLOT_ALERTS_PER_DAY: wholeNumber(0, 86_400).default(0),
};
