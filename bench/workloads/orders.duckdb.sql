-- orders.vl for DuckDB.
create table event as select distinct * from read_csv(getvariable('event'));
create table moved as select * from (select "at", id, lag(step) over w as was, step, "at" - lag("at") over w as took from event window w as (partition by id order by "at")) where was is not null;
create table unpaid_shipment as select "at", id from event s where step = 'shipped' and not exists (select 1 from event p where p.id = s.id and p.step = 'paid' and p."at" <= s."at");
create table due as select "at" + interval 1 day as "at", id from event where step = 'paid';
create table overdue as select * from due d where not exists (select 1 from event s where s.id = d.id and s.step = 'shipped' and s."at" <= d."at");
create table spree as select distinct * from (select "at", customer, sum(cents) over (partition by customer order by "at" range between interval 86399999 millisecond preceding and current row) as cents from event where step = 'paid') where cents > 100000;
