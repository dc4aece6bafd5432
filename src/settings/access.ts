import { text } from './values.js';

export const accessSettings = {
  CLIENTS_FILE: text.optional(),
};
