-- How many times running the job's lease has run out with no result recorded, as when the job kills its process.
alter table jobs add column lapses integer not null default 0;
