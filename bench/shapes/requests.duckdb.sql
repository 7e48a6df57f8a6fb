-- requests.vl for DuckDB. An id starts only once.
create table started as select distinct * from read_csv(getvariable('started'));
create table finished as select distinct * from read_csv(getvariable('finished'));
create table latency as select f."at", id, f."at" - s."at" as ticks
  from finished f join started s using (id) where s."at" <= f."at";
