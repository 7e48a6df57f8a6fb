-- traffic_lights.vl for DuckDB. No two changes share a time.
create table change as select distinct * from read_csv(getvariable('change'));
create temp table phase as select *,
    max("at") filter (color = 'green') over w as green, max("at") filter (color = 'yellow') over w as yellow
  from change window w as (partition by id order by "at" rows unbounded preceding);
create temp table snapshot as select now."at", now.id, color, if(color = 'red' and green > coalesce(yellow, -1), green, null) as since
  from (select "at", light as id from change, range(1, 11) lights(light)) now
  asof join phase on phase.id = now.id and phase."at" <= now."at";
create table state as select "at", id, color from snapshot;
create table full_state as select "at",
    coalesce(list(id) filter (color = 'green'), []) as drive, coalesce(list(id) filter (color <> 'green'), []) as stop
  from state group by "at";
create table faulty as select "at", id, since from snapshot where since is not null;
