-- taxi.vl for DuckDB.
create table ride as select distinct column03 as t, column01 as driver, column02 as picked_up,
    column06 as x1, column07 as y1, column08 as x2, column09 as y2
  from read_csv(getvariable('ride'), header = false);
create temp macro on_grid(x, y) as x >= -74.916578::double and x < -74.916578::double + 300 * 0.005986::double
  and y <= 41.477183::double and y > 41.477183::double - 300 * 0.004491556::double;
create temp macro cell_of(x, y) as floor((41.477183 - y) / 0.004491556)::int * 1000 + floor((x + 74.916578) / 0.005986)::int;
create temp macro good(t, picked_up, x1, y1, x2, y2) as coalesce(picked_up <= t and on_grid(x1, y1) and on_grid(x2, y2), false);
create table trip as select distinct t, driver, picked_up, cell_of(x1, y1) as origin, cell_of(x2, y2) as destination
  from ride where good(t, picked_up, x1, y1, x2, y2);
create table dropped as select distinct t, driver from ride where not good(t, picked_up, x1, y1, x2, y2);
create table hotspot as
  select time_bucket(interval 10 minute, t) + interval 10 minute as p, cell, sum(pickup)::int as pickups, sum(1 - pickup)::int as dropoffs
  from (select t, origin as cell, 1 as pickup from trip union all select t, destination, 0 from trip)
  where p <= (select max(t) from ride) group by p, cell having count(*) >= 20;
create temp table adjacent as select a.p, a.cell, b.cell as other
  from (select p, cell, cell + unnest([-1001, -1000, -999, -1, 1, 999, 1000, 1001]) as other from hotspot) a
  join hotspot b on b.p = a.p and b.cell = a.other;
create table cluster as
  with recursive reaches(p, start, cell) as (
    select p, cell, cell from hotspot anti join (from adjacent where other < cell) using (p, cell)
    union select p, start, other from reaches join adjacent using (p, cell))
  select p, cell, min(start) as id from reaches group by all;
create table busy as select p, id, sum(pickups)::int as pickups from cluster join hotspot using (p, cell)
  group by p, id having sum(pickups) >= 50;
-- Trips of one driver can end in the same second, so the previous time is joined back to its trips.
create table gap as select distinct b.t, b.driver, b.since, b.picked_up as until, a.destination as origin, b.origin as destination
  from (select x.*, y.t as since from trip x asof join trip y on y.driver = x.driver and y.t < x.t) b
  join trip a on a.driver = b.driver and a.t = b.since
  anti join dropped d on d.driver = b.driver and d.t > b.since and d.t <= b.t
  where b.picked_up between b.since and b.since + interval 30 minute;
create table anomaly as select distinct g.t, g.driver, g.since, c.id as cluster, g.destination
  from gap g join cluster c on c.p = time_bucket(interval 10 minute, g.since) and c.cell = g.origin
  join busy b on b.p = c.p and b.id = c.id
  anti join hotspot h on h.p = c.p and h.cell = g.destination
  where greatest(abs(g.origin // 1000 - g.destination // 1000), abs(g.origin % 1000 - g.destination % 1000)) >= 4;
