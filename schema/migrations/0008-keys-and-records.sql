-- One row. `watch_state.key_check` says which key encrypts the database; this is the rest of what is known of it.
create table key_state (
  only_row boolean primary key default true check (only_row),
  -- Set while `rekey` has not finished: some rows may still be encrypted with this earlier key.
  former_key_check text,
  -- Whether a release that cannot read encrypted patient data has ever had this database.
  is_upgraded boolean not null,
  -- Once true, `patients.data` is written as a JSON string that holds the encrypted patient.
  encrypts_patients boolean not null default false,
  -- Keys the hashes in `audit_records`. It is random, and stored encrypted, so that it outlives a change of DATA_KEY.
  audit_secret bytea
);
insert into key_state (is_upgraded) select version > 0 from schema_state;

-- The key to encrypt with. `rekey` takes the same lock alone, so no transaction writes with a key that it has replaced.
create function lock_key(out key_check text, out encrypts_patients boolean) language plpgsql as $$
begin
  perform pg_advisory_xact_lock_shared(116117008);
  select w.key_check, k.encrypts_patients into key_check, encrypts_patients from watch_state w, key_state k;
end $$;

create table audit_records (
  at bigint not null,
  -- Counts up within a process, from a random start.
  id bigint not null,
  client text,
  -- Keyed hashes, both null once the code is erased.
  code_key text collate "C",
  visitor text,
  interface text not null,
  operation text not null,
  outcome text not null,
  request_id text not null,
  primary key (at, id)
);
create index audit_records_by_code on audit_records (code_key, at, id) where code_key is not null;
-- The embedded database holds requests up while it gathers statistics, and the two indexes leave little to plan.
alter table audit_records alter at set statistics 5, alter id set statistics 0, alter client set statistics 0,
  alter code_key set statistics 5, alter visitor set statistics 0, alter interface set statistics 0,
  alter operation set statistics 0, alter outcome set statistics 0, alter request_id set statistics 0;

-- One process's running totals for a Berlin day. A write holds totals and not increments, so it is safe to repeat.
create table daily_usage (
  day date not null,
  id uuid not null,
  version integer not null,
  gateway text not null,
  client text not null,
  operation text not null,
  billed integer not null,
  -- A call counts here from before it is sent until its answer has come.
  unsure integer not null,
  saved integer not null,
  -- Audit records that could not be held until the database was back.
  lost integer not null,
  primary key (day, id)
);
