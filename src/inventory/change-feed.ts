import type { ChangeFeed, ChangeNotice } from '../domain/changes.js';
import { prepared, type Queryable } from './database/database.js';

// The caller already knows the notice that it starts from, which may be long.
const NOTICES_FROM = prepared(`
  select number, nonce, case when number = $1 then '[]' else changes end as changes
  from change_notices where number >= $1 order by number desc limit $2`);

export function changeFeed(database: Queryable): ChangeFeed {
  return {
    noticesFrom: async (number, limit) => (await database.query<ChangeNotice>(NOTICES_FROM, [number, limit])).reverse(),
  };
}
