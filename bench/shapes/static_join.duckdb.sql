-- static_join.vl for DuckDB. A device has one site, and no two readings share a time.
create table device as select distinct * from read_csv(getvariable('device'));
create table reading as select distinct * from read_csv(getvariable('reading'));
create table located as select "at", site from reading join device d on d.id = reading.device;
