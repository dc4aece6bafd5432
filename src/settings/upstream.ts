import { url } from './values.js';

export const upstreamSettings = {
  UPSTREAM_URL: url('https', 'http').optional(),
};
