-- Every column named *_at holds milliseconds since the epoch, from the gateway's clock. SQL never asks for the time.
-- Lists of codings are JSON arrays of {system, code, display}.

-- Berlin's wall clock, in minutes since it showed 1970-01-01 00:00.
create function berlin_minute(instant bigint) returns bigint language sql immutable
return floor(date_part('epoch', to_timestamp(instant / 1000) at time zone 'Europe/Berlin') / 60);

create table practices (
  id uuid primary key default gen_random_uuid(),
  bsnr text collate "C" not null unique,
  -- Set for a branch site. The main site need not be registered.
  main_bsnr text collate "C",
  name text not null,
  phone text,
  street text,
  postal_code text,
  city text,
  latitude float8 not null check (latitude between -90 and 90),
  longitude float8 not null check (longitude between -180 and 180),
  accessibility jsonb not null default '[]',
  accessibility_notes text[] not null default '{}',
  -- False once the practice has objected to third parties.
  third_parties boolean not null default true
);
create index practices_by_main_site on practices (main_bsnr) where main_bsnr is not null;

create table doctors (
  id uuid primary key default gen_random_uuid(),
  anr text collate "C" not null unique,
  name text
);

-- A doctor at a practice.
create table roles (
  practice_id uuid not null references practices,
  doctor_id uuid not null references doctors,
  primary key (practice_id, doctor_id)
);

create table schedules (
  id uuid primary key default gen_random_uuid(),
  version integer not null default 1,
  updated_at bigint not null,
  practice_id uuid not null references practices,
  doctor_id uuid,
  name text not null,
  type text not null default 'MANUELL' check (type in ('AUTOMATISCH', 'MANUELL', 'EXTERN')),
  minutes integer not null default 15 check (minutes > 0),
  patient_note text,
  active boolean not null default true,
  specialties jsonb not null,
  -- The terminology's match key of each specialty; equivalent specialties share one.
  specialty_keys text[] not null,
  languages jsonb not null default '[]',
  foreign key (practice_id, doctor_id) references roles
);
create index schedules_by_practice on schedules (practice_id, id);

create table slots (
  id uuid primary key default gen_random_uuid(),
  schedule_id uuid not null references schedules,
  start_at bigint not null,
  end_at bigint not null,
  updated_at bigint not null,
  local_minute bigint not null generated always as (berlin_minute(start_at)) stored,
  version integer not null default 1,
  kind text not null check (kind in ('PRESENCE', 'VIDEO')),
  status text not null default 'free' check (status in ('free', 'busy', 'busy-unavailable', 'busy-tentative')),
  urgencies text[] not null,
  roles text[] not null,
  -- Null while the slot follows its schedule. An edit of the schedule first copies the old lists to the begun slots.
  frozen_specialties jsonb,
  frozen_languages jsonb,
  check (start_at < end_at)
);
create index slots_by_schedule on slots (schedule_id, start_at);

create table referrals (
  code text collate "C" primary key,
  -- The end of the period is not stored as a status: it follows from the clock.
  status text not null check (status in ('FREE', 'RESERVED', 'BOOKED', 'CANCELLED', 'EXPIRED')),
  urgency text not null check (urgency in ('ROUTINE', 'URGENT', 'ACUTE')),
  -- Empty for an unbound code.
  specialties jsonb not null,
  cancelled_by text check (cancelled_by in ('PATIENT', 'PRACTICE', 'SERVICE')),
  patient_cancellations integer not null default 0,
  status_changed_at bigint not null,
  -- Null until the code is first used.
  period_ends_at bigint,
  issuer_bsnr text,
  issuer_anr text,
  check ((status = 'CANCELLED') = (cancelled_by is not null))
);

create table patients (
  id uuid primary key default gen_random_uuid(),
  -- Null once erased: the row stays as an anonymous stub.
  data jsonb
);
create index patients_to_erase on patients (id) where data is not null;

-- A booking outlives its slot and schedule, so it refers to neither by a foreign key and keeps what billing needs.
create table bookings (
  id uuid primary key default gen_random_uuid(),
  version integer not null default 1,
  created_at bigint not null,
  updated_at bigint not null,
  status text not null default 'booked' check (status in ('booked', 'arrived', 'noshow', 'cancelled')),
  cancelled_by text check (cancelled_by in ('PATIENT', 'PRACTICE', 'SERVICE')),
  slot_id uuid not null,
  schedule_id uuid not null,
  practice_id uuid not null references practices,
  doctor_id uuid references doctors,
  referral_code text collate "C" not null references referrals,
  patient_id uuid not null unique references patients,
  kind text not null check (kind in ('PRESENCE', 'VIDEO')),
  start_at bigint not null,
  end_at bigint not null,
  urgency text not null check (urgency in ('ROUTINE', 'URGENT', 'ACUTE')),
  specialties jsonb not null,
  comment text,
  -- A slot has one live booking at most, and cannot be deleted while it has one.
  live_slot_id uuid generated always as (case when status <> 'cancelled' then slot_id end) stored
    constraint one_live_booking_per_slot unique references slots,
  check ((status = 'cancelled') = (cancelled_by is not null))
);
create unique index one_live_booking_per_code on bookings (referral_code) where status <> 'cancelled';
create index bookings_by_code on bookings (referral_code);
create index bookings_by_practice on bookings (practice_id, start_at, id);

-- One row. Every write locks it last and holds it until the commit, which puts all writes in one order.
create table journal (
  only_row boolean primary key default true check (only_row),
  last_notice bigint not null,
  last_recorded_at bigint not null
);
insert into journal (last_notice, last_recorded_at) values (1, 0);

create table provenances (
  number bigint generated always as identity primary key,
  id uuid not null default gen_random_uuid(),
  recorded_at bigint not null,
  practice_id uuid not null,
  doctor_id uuid,
  target_type text not null
    check (target_type in ('Slot', 'Schedule', 'Appointment', 'Practitioner', 'PractitionerRole')),
  -- Text, because a role's id is BSNR-ANR.
  target_id text collate "C" not null,
  activity text not null check (activity in ('CREATE', 'UPDATE', 'DELETE')),
  agent_display text not null,
  -- Set when a practice made the change.
  agent_bsnr text
);
create index provenances_by_practice on provenances (practice_id, recorded_at, number);

create table change_notices (
  number bigint primary key,
  nonce uuid not null default gen_random_uuid(),
  changes json not null
);
insert into change_notices (number, changes) values (1, '[{"type":"everything"}]');
