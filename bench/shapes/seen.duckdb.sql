-- seen.vl for DuckDB.
create table visit as select distinct * from read_csv(getvariable('visit'));
create temp table previous as select *, "at" - lag("at") over (partition by key order by "at") as ticks from visit;
create table first as select "at", key from previous where ticks is null;
create table gap as from previous where ticks is not null;
