-- shortest.vl for DuckDB.
create table edge as from read_csv(getvariable('edge'));
create table distance as with recursive d(node, length) using key (node) as (
  select 0::bigint, 0::bigint
  union all
  select e.dst, min(d.length + e.weight) from d join edge e on e.src = d.node
  left join recurring.d known on known.node = e.dst
  where known.length is null or d.length + e.weight < known.length group by e.dst
) from d;
