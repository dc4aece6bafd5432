-- Two narrow copies of what third parties may find, which searches read from their indexes alone. Triggers keep them
-- right within each transaction, so no other code writes to them.

-- Eight bytes stand for a long token. Unlike PostgreSQL's own hashes, this one is the same on every platform.
create function token_hashes(prefix text, tokens text[]) returns bigint[] language plpgsql immutable as $$
declare
  token text;
  hashes bigint[] := '{}';
begin
  foreach token in array tokens loop
    hashes := hashes || ('x' || left(encode(sha256(convert_to(prefix || token, 'UTF8')), 'hex'), 16))::bit(64)::bigint;
  end loop;
  return hashes;
end $$;

create function coding_hashes(prefix text, codings jsonb) returns bigint[] language plpgsql immutable as $$
begin
  if codings = '[]' then return '{}'; end if;
  return token_hashes(prefix, array(select (c ->> 'system') || '|' || (c ->> 'code') from jsonb_array_elements(codings) c));
end $$;

-- One bit for each hash. Hashes may share a bit, so a mask only rules out.
create function hash_mask(hashes bigint[]) returns bigint language plpgsql immutable as $$
declare
  hash bigint;
  mask bigint := 0;
begin
  foreach hash in array hashes loop mask := mask | (1::bigint << (hash & 63)::integer); end loop;
  return mask;
end $$;

create function urgency_mask(urgencies text[]) returns smallint language sql immutable
return ('ROUTINE' = any(urgencies))::integer + 2 * ('URGENT' = any(urgencies))::integer
  + 4 * ('ACUTE' = any(urgencies))::integer;

create function is_offered(status text, roles text[]) returns boolean language sql immutable
return status = 'free' and 'Dritte' = any(roles);

-- Each specialty of each active schedule at a practice that has not objected.
create table search_schedules (
  schedule_id uuid not null references schedules on delete cascade,
  specialty bigint not null,
  latitude float8 not null,
  longitude float8 not null,
  feature_mask bigint not null,
  -- Hashes of the languages and the accessibility features.
  features bigint[] not null,
  primary key (schedule_id, specialty)
);
create index search_schedules_by_place on search_schedules (specialty, latitude, longitude)
  include (schedule_id, feature_mask);

-- Each offered slot of those, by the hour on Berlin's wall clock and then by place. Begun slots stay: no search
-- reaches back to their hours, and a sandbox may turn its clock back.
create table search_slots (
  specialty bigint not null,
  latitude float8 not null,
  longitude float8 not null,
  start_at bigint not null,
  end_at bigint not null,
  feature_mask bigint not null,
  slot_id uuid not null,
  schedule_id uuid not null,
  hour integer not null,
  minute smallint not null,
  urgencies smallint not null,
  video boolean not null,
  primary key (specialty, video, hour, latitude, longitude, slot_id)
    include (schedule_id, start_at, end_at, feature_mask, minute, urgencies)
);

-- The trigger functions pin their plans to index look-ups (`offset 0` fixes the order of a join), because one cached
-- plan serves a single slot and a million, whatever the statistics say.

create function reindex_changed_slots() returns trigger language plpgsql
set enable_seqscan = off set enable_bitmapscan = off set jit = off as $$
begin
  if tg_op <> 'INSERT' then
    delete from search_slots where ctid = any(array(
      select o.ctid from old_slots t,
        lateral (select * from search_schedules where schedule_id = t.schedule_id offset 0) s,
        lateral (
          select ctid from search_slots
          where specialty = s.specialty and video = (t.kind = 'VIDEO') and hour = (t.local_minute / 60)::integer
            and latitude = s.latitude and longitude = s.longitude and slot_id = t.id
          offset 0
        ) o
      where is_offered(t.status, t.roles)
    ));
  end if;
  if tg_op <> 'DELETE' then
    insert into search_slots
    select s.specialty, s.latitude, s.longitude, t.start_at, t.end_at, s.feature_mask, t.id, t.schedule_id,
      t.local_minute / 60, t.local_minute % 60, urgency_mask(t.urgencies), t.kind = 'VIDEO'
    from new_slots t, lateral (select * from search_schedules where schedule_id = t.schedule_id offset 0) s
    where is_offered(t.status, t.roles)
    -- In index order, a bulk load touches each page once.
    order by 1, 12, 9, 2;
  end if;
  return null;
end $$;

create trigger index_inserted after insert on slots referencing new table as new_slots
  for each statement execute function reindex_changed_slots();
create trigger index_updated after update on slots referencing old table as old_slots new table as new_slots
  for each statement execute function reindex_changed_slots();
create trigger index_deleted after delete on slots referencing old table as old_slots
  for each statement execute function reindex_changed_slots();

create function reindex_schedules(ids uuid[]) returns void language plpgsql
set enable_seqscan = off set enable_bitmapscan = off set jit = off set plan_cache_mode = force_generic_plan as $$
begin
  delete from search_slots where ctid = any(array(
    select o.ctid from search_schedules s,
      lateral (select * from slots where schedule_id = s.schedule_id offset 0) t,
      lateral (
        select ctid from search_slots
        where specialty = s.specialty and video = (t.kind = 'VIDEO') and hour = (t.local_minute / 60)::integer
          and latitude = s.latitude and longitude = s.longitude and slot_id = t.id
        offset 0
      ) o
    where s.schedule_id = any(ids)
  ));
  delete from search_schedules where schedule_id = any(ids);

  insert into search_schedules
  select distinct s.id, specialty, p.latitude, p.longitude, hash_mask(p.features), p.features
  from schedules s,
    lateral (
      select latitude, longitude,
        coding_hashes('language ', s.languages) || coding_hashes('accessibility ', accessibility) as features
      from practices where id = s.practice_id and third_parties
      offset 0
    ) p,
    unnest(token_hashes('', s.specialty_keys)) specialty
  where s.id = any(ids) and s.active;

  insert into search_slots
  select s.specialty, s.latitude, s.longitude, t.start_at, t.end_at, s.feature_mask, t.id, t.schedule_id,
    t.local_minute / 60, t.local_minute % 60, urgency_mask(t.urgencies), t.kind = 'VIDEO'
  from search_schedules s, lateral (select * from slots where schedule_id = s.schedule_id offset 0) t
  where s.schedule_id = any(ids) and is_offered(t.status, t.roles);
end $$;

create function reindex_changed_schedules() returns trigger language plpgsql as $$
begin
  if tg_op = 'INSERT' then
    perform reindex_schedules(array(select id from new_schedules));
  elsif tg_table_name = 'schedules' then
    perform reindex_schedules(array[new.id]);
  else
    perform reindex_schedules(array(select id from schedules where practice_id = new.id));
  end if;
  return null;
end $$;

create trigger index_inserted after insert on schedules referencing new table as new_schedules
  for each statement execute function reindex_changed_schedules();
create trigger index_updated after update on schedules for each row
  when ((old.practice_id, old.active, old.specialty_keys, old.languages)
    <> (new.practice_id, new.active, new.specialty_keys, new.languages))
  execute function reindex_changed_schedules();
create trigger index_updated after update on practices for each row
  when ((old.latitude, old.longitude, old.accessibility, old.third_parties)
    <> (new.latitude, new.longitude, new.accessibility, new.third_parties))
  execute function reindex_changed_schedules();
