import type { Instant } from '../domain/types.js';
import { changeFeed } from '../inventory/change-feed.js';
import { topicsOfChanges } from './alert-topics.js';
import type { WatchStore } from './watch-store.js';

const MAX_NOTICES = 2000;

/** Makes the slot alerts due that the inventory's new change notices may concern. One gateway does it for all. */
export async function markAlertsDue({ database, vault }: WatchStore, now: Instant): Promise<void> {
  // The column `stirred` marks an alert that became due here, so that an update under way does not postpone it.
  const behind = await database.query(
    `select from watch_state w, journal j
     where w.last_notice <> j.last_notice and (select id from watches where topics is not null order by id limit 1) is not null`,
  );
  if (behind.length === 0) return;
  await database.transaction(async (tx) => {
    const [state] = await tx.query<{ last: number }>(
      'select last_notice as last from watch_state for update skip locked',
    );
    if (!state) return;
    const notices = await changeFeed(tx).noticesFrom(state.last, MAX_NOTICES);
    const missedSome = notices[0]?.number !== state.last;
    const topics = missedSome ? null : topicsOfChanges(notices.flatMap(({ changes }) => changes));
    if (topics?.length !== 0) {
      await tx.query(
        `update watches set stirred = true, routine_at = least(routine_at, $1) where id = any(array(
           select id from watches where topics is not null and ($2::text[] is null or topics && $2) and not stirred
           order by id for no key update
         ))`,
        [now, topics?.flatMap((topic) => vault.hashes(topic))],
      );
    }
    await tx.query('update watch_state set last_notice = $1', [notices.at(-1)?.number ?? 0]);
  });
}
