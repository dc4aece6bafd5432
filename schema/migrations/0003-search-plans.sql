-- The steps of a search. They are functions so that each is one round trip on a plan that is fixed here. They only
-- narrow: every distance that decides or sorts is measured by the gateway.

-- Spelt as the gateway's JSON spells it; see src/inventory/search/filter.ts.
create type search_filter as (
  specialties text[], video boolean, urgencies text[], languages text[], accessibility text[],
  latitude float8, longitude float8, km float8, south float8, north float8, west float8, east float8,
  "fromAt" bigint, "untilAt" bigint, weekdays integer[], "notBefore" integer, "notAfter" integer,
  -- Filled in by read_filter.
  keys bigint[], language_hashes bigint[], accessibility_hashes bigint[], any_of bigint, all_of bigint, farthest float8
);

create type found_slot as (
  id uuid, start bigint, "end" bigint, "scheduleId" uuid, latitude float8, longitude float8
);

-- The cosine of the angle between two places: the larger, the closer.
create function closeness(latitude float8, longitude float8, to_latitude float8, to_longitude float8) returns float8
language sql immutable
return sin(radians(latitude)) * sin(radians(to_latitude))
  + cos(radians(latitude)) * cos(radians(to_latitude)) * cos(radians(longitude - to_longitude));

-- On geolib's sphere.
create function closeness_at(km float8) returns float8 language sql immutable return cos(km / 6378.137);

-- 1 is Monday. Day 0 was a Thursday.
create function weekday_of(hour integer) returns integer language sql immutable return (hour / 24 + 3) % 7 + 1;

create function has_features(schedule uuid, languages bigint[], accessibility bigint[]) returns boolean
language plpgsql stable as $$
begin
  return exists (
    select from search_schedules
    where schedule_id = schedule and (languages = '{}' or features && languages) and features @> accessibility
  );
end $$;

create function read_filter(given json) returns search_filter language plpgsql stable as $$
declare
  f search_filter := json_populate_record(null::search_filter, given);
begin
  f.keys := token_hashes('', f.specialties);
  f.language_hashes := token_hashes('language ', f.languages);
  f.accessibility_hashes := token_hashes('accessibility ', f.accessibility);
  f.any_of := hash_mask(f.language_hashes);
  f.all_of := hash_mask(f.accessibility_hashes);
  f.farthest := closeness_at(f.km);
  return f;
end $$;

-- The schedules between `inner_km` and the filter's radius, one row for each matching specialty. If there are more
-- than `most` rows, the caller gets the nearest `most` or, without `nearest`, any.
create function schedules_in_range(given json, inner_km float8, most integer, nearest boolean)
returns table (id uuid, latitude float8, longitude float8) language plpgsql stable
set enable_seqscan = off set enable_bitmapscan = off set jit = off set plan_cache_mode = force_generic_plan as $$
declare
  f search_filter := read_filter(given);
  closest float8 := case when inner_km > 0 then closeness_at(inner_km) else 2 end;
begin
  return query
  select s.schedule_id, s.latitude, s.longitude from (
    select s.* from (
      select s.* from unnest(f.keys) key, lateral (
        select s.schedule_id, s.latitude, s.longitude, s.feature_mask,
          closeness(s.latitude, s.longitude, f.latitude, f.longitude)
        from search_schedules s
        where s.specialty = key and s.latitude between f.south and f.north and s.longitude between f.west and f.east
          and (f.any_of = 0 or s.feature_mask & f.any_of <> 0) and s.feature_mask & f.all_of = f.all_of
        offset 0
      ) s
      where s.closeness between f.farthest and closest
      limit case when not nearest and f.any_of | f.all_of = 0 then most end
    ) s
    order by s.closeness desc limit case when f.any_of | f.all_of = 0 then most end
  ) s
  where f.any_of | f.all_of = 0 or has_features(s.schedule_id, f.language_hashes, f.accessibility_hashes)
  limit most;
end $$;

-- The first slots of these schedules, by rank, start and id. The schedules of rank 0 continue after the given slot.
create function slots_of_schedules(
  given json, ids uuid[], ranks integer[], after_start bigint, after_id uuid, most integer
) returns table (id uuid, start bigint, "end" bigint, "scheduleId" uuid) language plpgsql stable
set enable_seqscan = off set enable_bitmapscan = off set jit = off set plan_cache_mode = force_generic_plan as $$
declare
  f search_filter := json_populate_record(null::search_filter, given);
  wanted_kind text := case when f.video then 'VIDEO' else 'PRESENCE' end;
begin
  return query
  select t.* from (select * from unnest(ids, ranks) s (id, rank) order by rank offset 0) s, lateral (
    select t.id, t.start_at, t.end_at, t.schedule_id from slots t
    where t.schedule_id = s.id and t.start_at < f."untilAt"
      and t.start_at >= greatest(f."fromAt", case when s.rank = 0 then after_start end)
      and (s.rank > 0 or after_id is null or (t.start_at, t.id) > (after_start, after_id))
      and t.kind = wanted_kind and is_offered(t.status, t.roles) and t.urgencies @> f.urgencies
      and t.local_minute % 1440 between f."notBefore" and f."notAfter"
      and weekday_of((t.local_minute / 60)::integer) = any(f.weekdays)
    order by t.start_at fetch first (most) rows with ties
  ) t
  order by s.rank, t.start_at, t.id limit most;
end $$;

-- The earliest slots in range. It reads the hours that the filter allows, in ever longer stretches, until it has
-- enough, so its cost follows the size of the page and not the number of slots in range.
create function slots_by_hour(given json, after_start bigint, after_id uuid, most integer)
returns setof found_slot language plpgsql stable
set enable_seqscan = off set enable_bitmapscan = off set jit = off set plan_cache_mode = force_generic_plan as $$
declare
  f search_filter := read_filter(given);
  urgency smallint := urgency_mask(f.urgencies);
  next_hour integer := berlin_minute(greatest(f."fromAt", after_start)) / 60;
  last_hour integer := berlin_minute(f."untilAt") / 60;
  hours integer := 1;
  added integer;
begin
  while most > 0 loop
    select min(o.hour) into next_hour from unnest(f.keys) key, lateral (
      select hour from search_slots where specialty = key and video = f.video and hour >= next_hour
      order by hour limit 1
    ) o;
    exit when next_hour is null or next_hour > last_hour;

    return query
    select distinct on (o.start_at, o.slot_id) o.* from (
      select o.* from unnest(f.keys) key, generate_series(next_hour, least(next_hour + hours - 1, last_hour)) h, lateral (
        select o.slot_id, o.start_at, o.end_at, o.schedule_id, o.latitude, o.longitude from search_slots o
        where o.specialty = key and o.video = f.video and o.hour = h
          and o.latitude between f.south and f.north and o.longitude between f.west and f.east
          and o.urgencies & urgency = urgency
          and (f.any_of = 0 or o.feature_mask & f.any_of <> 0) and o.feature_mask & f.all_of = f.all_of
          and h % 24 * 60 + o.minute between f."notBefore" and f."notAfter"
          and o.start_at >= f."fromAt" and o.start_at < f."untilAt"
          and (after_id is null or (o.start_at, o.slot_id) > (after_start, after_id))
          and closeness(o.latitude, o.longitude, f.latitude, f.longitude) >= f.farthest
          and (f.any_of | f.all_of = 0 or has_features(o.schedule_id, f.language_hashes, f.accessibility_hashes))
        offset 0
      ) o
      where weekday_of(h) = any(f.weekdays) and h % 24 between f."notBefore" / 60 and f."notAfter" / 60
      -- A slot appears once for each of its specialties that the search names.
      order by o.start_at, o.slot_id limit most * cardinality(f.keys)
    ) o
    order by o.start_at, o.slot_id limit most;

    get diagnostics added = row_count;
    most := most - added;
    next_hour := next_hour + hours;
    hours := least(hours * 3, 1000);
  end loop;
end $$;
