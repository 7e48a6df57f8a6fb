-- components.vl for DuckDB.
create table edge as from read_csv(getvariable('edge'));
create temporary table link as select src, dst from edge union all select dst, src from edge;
create table component as with recursive c(node, name) using key (node) as (
  select src, min(least(src, dst)) from link group by src
  union all
  select l.dst, min(c.name) from c join link l on l.src = c.node
  join recurring.c known on known.node = l.dst
  where c.name < known.name group by l.dst
) from c;
