-- running.vl for DuckDB. No two payments share a time.
create table payment as select distinct * from read_csv(getvariable('payment'));
create table balance as select "at", count(*) over w as payments, (sum(amount) over w)::bigint as total
  from payment window w as (order by "at" rows unbounded preceding);
