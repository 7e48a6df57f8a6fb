-- The answer of taxi.vl, computed by SQLite from a table `raw` with the file's 17 cells c1 to c17.
-- Times are seconds since 1970.
create table ride as select distinct unixepoch(c4) as t, c2 as driver, unixepoch(c3) as picked_up,
  cast(c7 as real) as x1, cast(c8 as real) as y1, cast(c9 as real) as x2, cast(c10 as real) as y2
  from raw;
create table placed as select *, picked_up <= t
    and min(x1, x2) >= -74.916578 and max(x1, x2) < -74.916578 + 300 * 0.005986
    and max(y1, y2) <= 41.477183 and min(y1, y2) > 41.477183 - 300 * 0.004491556 as good,
  cast((41.477183 - y1) / 0.004491556 as int) * 1000 + cast((x1 + 74.916578) / 0.005986 as int) as origin,
  cast((41.477183 - y2) / 0.004491556 as int) * 1000 + cast((x2 + 74.916578) / 0.005986 as int) as destination
  from ride;
create index placed_by_driver on placed(driver, t);
create table trip as select distinct t, driver, picked_up, origin, destination from placed where good;
create index trip_by_driver on trip(driver, t);

create table hotspot as
  select t / 600 * 600 + 600 as p, cell, sum(pickup) as pickups, sum(1 - pickup) as dropoffs
  from (select t, origin as cell, 1 as pickup from trip union all select t, destination, 0 from trip)
  group by p, cell having count(*) >= 20 and p <= (select max(t) from ride);

create table adjacent as select p, a.cell, b.cell as other from hotspot a join hotspot b using (p)
  where abs(a.cell / 1000 - b.cell / 1000) <= 1 and abs(a.cell % 1000 - b.cell % 1000) <= 1;
create index adjacent_by_cell on adjacent(p, cell);
create table cluster as
  with recursive connected(p, cell, other) as (
    select p, cell, cell from hotspot
    union select c.p, c.cell, a.other from connected c join adjacent a on a.p = c.p and a.cell = c.other)
  select p, cell, min(other) as id from connected group by p, cell;
create table busy as select p, id, sum(pickups) as pickups from cluster join hotspot using (p, cell)
  group by p, id having sum(pickups) >= 50;

create table gap as
  select distinct b.t, b.driver, a.t as since, b.picked_up as until, a.destination as origin, b.origin as destination
  from trip b join trip a on a.driver = b.driver
    and a.t = (select max(t) from trip where driver = b.driver and t < b.t)
  where b.picked_up - a.t between 0 and 1800
    and not exists (select 1 from placed where driver = b.driver and t > a.t and t <= b.t and not good);

create table anomaly as select distinct g.t, g.driver, g.since, c.id as cluster, g.destination
  from gap g join cluster c on c.p = g.since / 600 * 600 and c.cell = g.origin join busy using (p, id)
  where max(abs(g.origin / 1000 - g.destination / 1000), abs(g.origin % 1000 - g.destination % 1000)) >= 4
    and (c.p, g.destination) not in (select p, cell from hotspot);
