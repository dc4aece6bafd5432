-- A receiver that has asked for a pause, or has answered 410. All gateways hold a client's events back by it.
create table receiver_pauses (
  client text primary key,
  -- A pause ends when the client's receiver gets another URL.
  url_hash text not null,
  -- Null after a 410: until `webhook retry`.
  until bigint,
  failure text not null
);

-- Set while DATA_KEY cannot decrypt the watch.
alter table watches add column unreadable boolean not null default false;
create index watches_unreadable on watches (id) where unreadable;
